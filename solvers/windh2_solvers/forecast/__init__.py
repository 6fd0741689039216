"""Forecasts of the wind and of prices, from what is known at gate closure."""
