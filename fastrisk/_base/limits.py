"""Upper bounds on sizes, far above real use, checked before anything large is allocated."""

THREADS = 1_024
SCENARIOS = 100_000_000
HORIZON_DAYS = 2_600
SIMULATED_VALUES = 1_000_000_000  # scenarios x factors: 8 GB

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 500_000_000
TOML_BYTES = 1_000_000
ROWS = 5_000_000
COLUMNS = 20_000
CELLS = 50_000_000  # rows x columns: some 6 GB while a text file is being read
