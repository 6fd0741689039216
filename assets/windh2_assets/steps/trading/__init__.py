"""Steps that issue plans and score them."""
