"""Models that only a paper's own study uses."""
