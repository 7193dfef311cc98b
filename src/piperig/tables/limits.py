"""Sizes far above real use, past which a file is refused before it can exhaust the computer."""

FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 1_000_000_000  # of a workbook
WORKBOOK_CELLS = 50_000_000  # in the rectangle that a sheet spans
COLUMNS = 5_000
CELL_LENGTH = 32_767  # what a spreadsheet's cell can hold
FORMULA_LENGTH = 200
