"""Sizes past which a request is refused, before anything is allocated for it."""

FILE_BYTES = 200_000_000
MODEL_FILE_BYTES = 5_000_000
ROWS = 5_000_000
UNITS = 10**12  # one count or removal; floats hold whole numbers exactly well past this
DRAWS = 10_000_000  # over all chains
CHAINS = 64
RESAMPLES = 1_000_000
REPLICATES = 10_000_000
COMPONENTS = 1_000  # k of an s-out-of-k system
STORED_VALUES = 50_000_000  # in one draws-by-observations table
