"""Readers for a price outlook, as consultants publish it.

1. `sheets` opens the files, and tells tables by year from hourly prices.
2. `headers` finds each table by year in a `grid`. `layout` and `row_labels` label each of its values.
3. `naming` decides which figure and which case the labels stand for, with the words in `vocabulary`.
4. `yearly` parses the values and converts their units, and `hourly` sums up hourly prices by year.
5. `weights` settles each case's weight.
"""
