"""The largest input that windh2 accepts. More is refused before the work starts."""

FILE_BYTES = 2**30
"""Of one file, as stored and again when unpacked."""
SITE_FILE_BYTES = 2**20
SITE_FILE_VALUES = 50_000
"""With those that its aliases repeat."""
ALIASES = 20
FILES = 20_000
"""Of one series, or in one archive."""
ROWS = 30_000_000
"""Of one series."""
WORKBOOK_CELLS = 50_000_000
DOCUMENT_BYTES = 2**27
"""Of a JSON or XML file."""
DOCUMENT_CELLS = 20_000_000
"""That the records of such a file inherit."""
DOCUMENT_POINTS = 1_000_000
"""Of a market document, with those that it leaves out."""
RECORD_FIELDS = 5_000
NESTING = 32
"""Levels of JSON, XML or a site file."""
SPAN_YEARS = 50
SCENARIOS = 2_000
SCENARIO_STEPS = 100_000
"""Scenarios × steps in a day."""
GRID_BUSES = 1_000
SIZING_CASES = 2_000_000
SOBOL_SAMPLES = 2**18
CONTROL_STEPS = 2_000_000_000
CONTROL_RECORDS = 6_000_000
"""Stored rows of one preset's trace."""
SITES = 500
"""In one command or workspace."""
WHAT_IF_CASES = 200
ISSUED_DAYS = 20_000
"""Of one site, in one results folder."""
VERSIONS = 100_000
"""In one results folder."""
WORKERS = 256
