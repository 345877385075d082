"""The species of the eleven surveys: their names, classes and body masses."""

import csv
import re
from functools import cache
from typing import NamedTuple

from herdlaw.core.files import shipped

FILE = "data/species.csv"
MASS_SOURCE = "Myhrvold et al. 2015, Ecology 96:3109, doi:10.1890/15-0846R.1"


class Species(NamedTuple):
    name: str  # as in the published summaries
    scientific_name: str
    class_: str
    body_mass: float | None  # of an adult, in kg


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@cache
def _by_name() -> dict[str, Species]:
    by_name = {}
    with shipped(FILE).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            mass = float(row["body_mass_kg"]) if row["body_mass_kg"] else None
            species = Species(row["taxon"], row["scientific_name"], row["class"], mass)
            names = row["taxon"], row["scientific_name"], row["mass_listed_as"]
            for name in filter(None, [*names, *row["other_names"].split("|")]):
                by_name[_letters(name)] = species
    return by_name


def known_species(name: str) -> Species | None:
    """The species that has this common or scientific name, whatever its case and punctuation.

    A tag in brackets, such as a survey's name, is ignored. So is an author with a year.
    """
    untagged = re.sub(r"\s*\(.*\)$", "", name)
    binomial = re.match(r"(\w+ \w+) .*\b\d{4}\)?$", name)
    names = map(_letters, [name, untagged, binomial[1] if binomial else name])
    return next(filter(None, map(_by_name().get, names)), None)
