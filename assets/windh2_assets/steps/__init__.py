"""The steps of the pipeline, each a function from tables and settings to tables, with their checks."""
