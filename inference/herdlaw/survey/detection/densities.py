"""What detection does to each taxon's density and mean size."""

import numpy as np
import pandas as pd

from herdlaw.core.draws import Array
from herdlaw.survey.taxon_survey import TaxonSurvey, totals_by

DENSITY_COLUMNS = ["detection_probability", "detection_probability_se", "corrected_mean_size"]
DENSITY_COLUMNS += ["corrected_density", "corrected_density_se"]


def _totals(taxon: TaxonSurvey) -> Array:
    return np.log([taxon.groups.sum(), taxon.animals.sum()])


def _encounter_variance(taxon: TaxonSurvey) -> float:
    """The variance of the total count, from the spread among transects. It is at least Poisson."""
    share = taxon.area / totals_by(taxon.census, taxon.area)
    misses = taxon.animals - share * totals_by(taxon.census, taxon.animals)
    among = (misses**2 / (1 - share).clip(0.01)).sum()  # A lone transect has a share of 1.
    return float(max(among, ((taxon.weight * taxon.size) ** 2).sum()))


def densities(taxa: list[TaxonSurvey]) -> pd.DataFrame:
    """Each taxon's chance of detection, and its corrected density over all censuses."""
    rows = {}
    for taxon in taxa:
        groups, animals = np.exp(_totals(taxon))
        of_groups, of_animals = np.hypot(*taxon.detection_error(_totals))
        chance, density = len(taxon.size) / groups, animals / taxon.area.sum()
        error = np.sqrt(of_animals**2 + _encounter_variance(taxon) / animals**2)
        rows[taxon.taxon] = chance, chance * of_groups, animals / groups, density, density * error
    return pd.DataFrame.from_dict(rows, orient="index", columns=DENSITY_COLUMNS)
