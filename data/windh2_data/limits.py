"""The largest inputs that windh2 accepts. Anything larger is refused before the work starts."""

FILE_BYTES = 2**30
"""The size of one file, both as stored and when decompressed."""
SITE_FILE_BYTES = 2**20
SITE_FILE_VALUES = 50_000
"""The values in a site file, counting those that its YAML aliases repeat."""
ALIASES = 20
FILES = 20_000
"""The files of one series, or in one archive."""
ROWS = 30_000_000
"""The rows of one series."""
WORKBOOK_CELLS = 50_000_000
DOCUMENT_BYTES = 2**27
"""The size of a JSON or XML file."""
DOCUMENT_CELLS = 20_000_000
"""The cells that the records of a JSON or XML file inherit from their parents."""
DOCUMENT_POINTS = 1_000_000
"""The points of a market document, counting those that it omits."""
RECORD_FIELDS = 5_000
NESTING = 32
"""Levels of JSON, XML or a site file."""
SPAN_YEARS = 50
FIRST_YEAR, LAST_YEAR = 1990, 2200
"""The calendar years of a project and of an outlook."""
CONSTRUCTION_YEARS = 10
OUTLOOK_YEARS = 100
"""The years of one case of an outlook."""
OUTLOOK_CASES = 20
OUTLOOK_CELLS = 500_000
"""The cells of one sheet of figures by year."""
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
"""The sites in one command or workspace."""
WHAT_IF_CASES = 200
ISSUED_DAYS = 20_000
"""The issued days of one site in one results folder."""
VERSIONS = 100_000
"""The versions in one results folder."""
WORKERS = 256
