"""CAPEX, OPEX, tax, debt and returns."""
