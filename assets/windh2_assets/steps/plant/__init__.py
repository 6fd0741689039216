"""The site's plant as a table, and the physical checks of its operation."""
