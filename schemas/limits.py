"""The largest inputs that Pensiun accepts."""

MAX_AGE = 130
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1_000
MAX_SHEET_CELLS = 100_000_000
MAX_UNPACKED_BYTES = 2 * 1024**3
MAX_CONFIG_BYTES = 1024**2
MAX_TABLE_BYTES = 20 * 1024**2
MAX_SCENARIOS = 200
MAX_MONEY = 1e18
MAX_FORMULA_LENGTH = 8_192
MAX_FORMULA_DEPTH = 100
MAX_FORMULA_PARTS = 10_000
MAX_RATE_SETS = 5_000
SHORTEST_LIFE_TABLE = 90  # One that ends earlier, on a rate below 1, is cut short.
LONGEST_PERIOD = 3  # years from one valuation to the next
RATE_SHIFT = 0.01  # of a sensitivity
