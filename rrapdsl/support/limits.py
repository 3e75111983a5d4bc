"""How large a user's input may be. A test checks that docs/reference/limits.md lists these."""

FILE_BYTES = 10_000_000
UNZIPPED_BYTES = 50_000_000
TOKENS = 1_000_000
XML_ELEMENTS = 500_000
ROWS = 100_000
CELLS = 1_000_000
ROWS_ABOVE_HEADER = 50
NUMBER_CHARACTERS = 400
# Later stages walk formulas and nested assemblies by recursion, and pickle them.
DEPTH = 150
FORMULA_TERMS = 50_000
MODEL_TERMS = 3_000_000
COMPONENTS = 50_000
UNITS = 1_000
VARIANTS = 10_000
ERRORS = 20
WARNINGS_OF_A_KIND = 10
MAX_RUNS = 1_000_000
