"""The largest inputs that are read. Each is far above real use, and is checked before the memory is taken."""

FILE_BYTES = 50_000_000
UNPACKED_BYTES = 200_000_000
SETTINGS_BYTES = 1_000_000
ROWS = 500_000
COLUMNS = 2_000
CELLS = 10_000_000
LINE_CHARACTERS = 100_000
STAGES = 50
EGGS_IN_A_TOW = 10_000_000
