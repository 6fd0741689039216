"""The market's rules: bid curves, the calendar, RFNBO temporal correlation, prices and settlement."""
