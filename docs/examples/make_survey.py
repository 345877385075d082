"""Simulates the tutorial's survey. No value in it is an observation.

Mean group size rises as density to the power 1/3. In winter, density is doubled and groups are
half as large again for reasons of their own. Large groups are seen from farther away.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HALF_WIDTH = 300  # m
# Animals per km², and the mean size of their groups, in a typical summer.
SPECIES = {"Elk": (7, 7), "Deer": (5, 4), "Bison": (6, 10), "Pronghorn": (5, 6)}
LENGTHS = {"North": 9, "Ridge": 6, "River": 11, "South": 8, "Lake": 7, "Valley": 10}  # km

rng, walks, seen = np.random.default_rng(0), [], []
for day in pd.date_range("2031-01-01", periods=36, freq="MS"):
    is_winter = day.month in (11, 12, 1, 2, 3, 4)
    date, season = f"{day:%Y-%m}-15", "winter" if is_winter else "summer"
    walks += [(date, season, line, km) for line, km in LENGTHS.items()]
    for species, (density, size) in SPECIES.items():
        swing = rng.lognormal(0, 0.8) * (2 if is_winter else 1)
        mean = size * swing ** (1 / 3) * (1.5 if is_winter else 1)
        for line, km in LENGTHS.items():
            count = rng.poisson(density * swing / mean * km * 2 * HALF_WIDTH / 1000)
            sizes, far = rng.geometric(1 / max(mean, 1), count), rng.uniform(0, HALF_WIDTH, count)
            is_seen = rng.random(count) < np.exp(-0.5 * (far / (110 * sizes**0.2)) ** 2)
            rows = zip(sizes[is_seen], far[is_seen].round().astype(int), strict=True)
            seen += [(date, line, species, *row) for row in rows]

here = Path(__file__).parent
columns = ["date", "transect", "species", "size", "distance_m"]
frame = pd.DataFrame(seen, columns=columns).assign(**{"class": "Ungulate"}, status="simulated")
frame.to_csv(here / "survey.csv", index=False)
columns = ["date", "season", "transect", "length_km"]
pd.DataFrame(walks, columns=columns).to_csv(here / "survey-effort.csv", index=False)
