"""The largest survey that herdlaw will read or simulate."""

MOST_ROWS = 10_000_000
MOST_TAXA = 5_000
MOST_CELLS = 10_000_000  # taxa × censuses
