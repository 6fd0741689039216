"""Steps of the papers' own studies."""
