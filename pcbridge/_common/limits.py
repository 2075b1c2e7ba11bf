"""The sizes past which pcbridge refuses, so that it never hangs."""

ROWS = 50_000_000
COLUMNS = 1_000
CELLS = 500_000_000
RUNS = 10_000_000
GRAPH_BYTES = 4_000_000_000  # runs × columns²
LEVELS = 200  # of a categorical column
DESIGN_COLUMNS = 4_000  # counting levels and spline terms
TESTS_NATIVE = 50_000_000  # in one run
TESTS_TPC = 2_000_000
TESTS_IN_PYTHON = 2_000_000
ADJUSTMENT_SETS = 2**20
ORDERS_EXACT = 22  # variables in the exposure's tier
ORDERS_APPROXIMATE = 500
FILE_BYTES = 4_000_000_000
