"""Steps that recommend what to build."""
