"""Day-ahead dispatch with one availability factor (Si et al. 2021)."""
