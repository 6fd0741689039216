"""Steps that plan one day's bid."""
