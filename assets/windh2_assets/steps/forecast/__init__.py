"""Steps that forecast the wind and prices, and draw scenarios."""
