"""Steps that only the papers' studies use."""
