"""Infer a site file from a farm's data files."""
