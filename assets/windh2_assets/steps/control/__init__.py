"""Steps that run the plant under its controller."""
