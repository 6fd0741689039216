"""Readers for users' tables, in the formats and layouts in which they are really exported.

`series.read_series` reads a time series in these stages:

1. `files` finds and unpacks the files, and `containers` opens each as a grid of cells.
2. `sections` parts the tables, `layout` finds their headers, and `reshaping` gives each row its timestamp.
3. `pieces` parses each table's timestamps and values.
4. `timeline` infers the date order and the time zone, and converts to UTC.
5. `repeats` resolves duplicate timestamps, and `resolution` infers each reading's duration.
"""
