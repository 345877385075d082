"""Each public survey's raw files to sightings. The areas are ours, and ignore detection."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from herdlaw.case_studies.downloads import fetch
from herdlaw.core.results.data import Key
from herdlaw.reading.formats import r_files
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.read import read_opened
from herdlaw.reading.sources import Opened
from herdlaw.survey import regressions
from herdlaw.survey.table import Table

# A recipe returns a frame with a row per raw row (census, transect, taxon, group_size), which of
# them it leaves out and why, and the ground (area_km2 or effort_km) of each census's transects.
Recipe = tuple[pd.DataFrame, dict[str, pd.Series], pd.Series]
_UNIT = ["census", "transect"]
_MARA_BLOCKS = 6

_UNGULATES = {
    **{name: name for name in ["Buffalo", "Eland", "Giraffe", "Hartebeest", "Impala", "Topi"]},
    **{name: name for name in ["Warthog", "Waterbuck", "Wildebeest", "Zebra"]},
    **dict.fromkeys(["Kongoni", "Coke Hartebeest"], "Hartebeest"),
    **dict.fromkeys(["Thomsons", "Thomson's gazelle", "Thomson Gazelle"], "Thomson's gazelle"),
    **dict.fromkeys(["Grants", "Grant's gazelle", "Grant Gazelle"], "Grant's gazelle"),
}
_RHODE_ISLAND = {
    "BLKI": "Black-legged kittiwake",
    "COEI": "Common eider",
    "COLO": "Common loon",
    "COMU": "Common murre",
    "COSH": "Cory's shearwater",
    "DOVE": "Dovekie",
    "GBBG": "Great black-backed gull",
    "GRSH": "Great shearwater",
    "HERG": "Herring gull",
    "NOGA": "Northern gannet",
    "RAZO": "Razorbill",
    "RTLO": "Red-throated loon",
    "WISP": "Wilson's storm petrel",
}


def _csv(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path, encoding="latin-1")
    return frame.set_axis(frame.index + 2)  # as a spreadsheet numbers them


def _rows(
    census: pd.Series, transect: pd.Series, taxon: pd.Series, size: pd.Series
) -> pd.DataFrame:
    labels = {"census": census.astype(str), "transect": transect.astype(str), "taxon": taxon}
    return pd.DataFrame(labels | {"group_size": size.astype(float)})


def _among(rows: pd.DataFrame, ground: pd.Series) -> pd.Series:
    return pd.Series(pd.MultiIndex.from_frame(rows[_UNIT]).isin(ground.index), rows.index)


def _serengeti(sightings: Path, species: Path) -> Recipe:
    raw = _csv(sightings)
    names = _csv(species).set_index("Animal.sp")["common_name"].map(_UNGULATES)
    names = names[names != "Waterbuck"]  # 19 sightings
    rows = _rows(raw["Month"], raw["Transect"], raw["Animal.sp"].map(names), raw["Total"])
    kilometres = raw.groupby("Transect")["poly.id"].agg(np.ptp) + 1  # each is numbered
    area = (0.2 * rows["transect"].map(kilometres)).groupby([rows[name] for name in _UNIT]).first()
    return rows, {"it is beyond 100 m": raw["Sight_Distance"] > 100}, area.rename("area_km2")


def _naboisho(path: Path) -> Recipe:
    raw = r_files.frames_in(path.read_bytes(), str(path))["data"]
    raw = raw.set_axis(range(1, len(raw) + 1))
    taxon = raw["Species"].astype(str).map(_UNGULATES)
    rows = _rows(raw["YearMonth"].str.replace("_", "-"), raw["TransectID"], taxon, raw["GroupSize"])
    rows["distance"] = raw["Distance"]
    visits = raw["Date"].groupby([rows[name] for name in _UNIT]).nunique()
    return rows, {}, (2 * 0.6 * visits).rename("area_km2")


def _blocks(cars: pd.DataFrame) -> pd.Series:
    """Stretches of a territory along its long axis, each with a like share of all its stops."""
    places = (cars - cars.mean()).ffill()  # two stops have no position
    along = places @ np.linalg.eigh(places.cov())[1][:, -1]
    return pd.qcut(along * np.sign(along.corr(places.iloc[:, 0])), _MARA_BLOCKS, labels=False)


def _mara(path: Path) -> Recipe:
    raw = _csv(path)
    census = raw["Territory"] + "-" + raw["Year"].astype(str) + raw["Month"].map("-{:02}".format)
    # South's October 2012 survey ran into 1 November.
    census = census.mask((census == "South-2012-11") & (raw["Day"] == 1), "South-2012-10")
    length = raw["Territory"].map({"North": 90.8, "South": 38.8, "West": 46.4})
    length = length.mask(census.isin(["West-2012-10", "West-2013-07", "West-2013-08"]), 55.3)
    partial = census == "South-2012-07"
    cars = raw.groupby("Territory")[["CarNorthing", "CarEasting"]]
    block = raw["Territory"] + pd.concat(_blocks(own) for _, own in cars).astype(str)[raw.index]
    rows = _rows(census, block, raw["Animal"].map(_UNGULATES), raw["Count"])
    area = {
        (name, f"{name.partition('-')[0]}{number}"): 2 * km / _MARA_BLOCKS
        for name, km in length[~partial].groupby(census).first().items()
        for number in range(_MARA_BLOCKS)
    }
    reasons = {"its survey ran for one day, not three": partial}
    return rows, reasons, pd.Series(area, name="area_km2")


def _rhode_island(sightings: Path, segments: Path) -> Recipe:
    raw, effort = _csv(sightings), _csv(segments)
    day, flown = (
        pd.to_datetime(frame["Date"], format="%d/%m/%Y").astype(str) for frame in (raw, effort)
    )
    sides = effort[["Onsurvey_Left", "Onsurvey_Right"]].eq("Yes").sum(axis=1)
    area = sides.groupby([flown, effort["Transect"].astype(str)]).sum() * 2.27 * 0.956
    area = area[area > 0].rename("area_km2")
    rows = _rows(day, raw["Transect"], raw["Species"].map(_RHODE_ISLAND), raw["Number"])
    # The first 44 m are under the aircraft, so the line is taken to lie there.
    for role, edges in {"distbegin": (44, 163.5, 432.5), "distend": (163.5, 432.5, 1000)}.items():
        rows[role] = raw["Bin"].str.upper().map(dict(zip("ABC", edges, strict=True))) - 44
    return rows, {"its transect has no record of effort that day": ~_among(rows, area)}, area


def _pirop(path: Path) -> Recipe:
    tables = r_files.frames_in(path.read_bytes(), str(path))
    raw, watches = tables["obs"], tables["watches"].set_index("WatchID")
    raw = raw.set_axis(range(1, len(raw) + 1))
    cruise, day = watches["CruiseID"].astype(str), watches["Date"].astype(str).str[:10]
    effort = watches["WatchLenKm"].groupby([cruise, day]).sum()
    whole = effort.groupby(level=0).transform("sum")
    effort = (effort * whole.round(1) / whole)[whole >= 100]  # a cruise is to the nearest 100 m
    effort.name = "effort_km"
    watch = raw["WatchID"]
    rows = _rows(watch.map(cruise), watch.map(day), raw["English"].astype(object), raw["Count"])
    short = ~_among(rows, effort)
    records = rows.loc[~short, "taxon"].value_counts()
    species = records.index[(records >= 250) & ~records.index.str.contains(":")]  # not "Genus: …"
    rows["taxon"] = rows["taxon"].where(rows["taxon"].isin(species))
    return rows, {"its cruise was shorter than 100 km": short}, effort


_RECIPES: dict[str, tuple[Callable[..., Recipe], str, str]] = {
    "serengeti": (_serengeti, "Ungulate", "Large herds are round estimates."),
    "naboisho": (_naboisho, "Ungulate", "Each date on a transect counts as a whole visit."),
    "mara": (_mara, "Ungulate", "Its transects are our own blocks of each territory."),
    "rhode-island": (
        _rhode_island,
        "Bird",
        "Many birds are seasonal, and some flocks follow boats.",
    ),
    "pirop": (_pirop, "Bird", "Some rows may be ten-minute tallies, not single flocks."),
}


_HALF_WIDTHS = {"naboisho": 300, "rhode-island": 956}  # m
_NO_CURVE = {
    "serengeti": "sightings rise with distance from the road, out to 40 m",
    "mara": "its distances are from the car, and the file does not give the road's direction",
    "pirop": "its file has no distances",
}


def read_survey(name: str, detection: Key | None = None) -> Table:
    """With `detection`, corrected for it if the survey's distances allow."""
    paths = fetch(name)
    recipe, group, caveat = _RECIPES[name]
    rows, reasons, ground = recipe(*paths)
    reasons["its size is blank or 0"] = ~(rows["group_size"] > 0)
    reasons["its taxon is rare, unidentified or not in the study"] = rows["taxon"].isna()
    # Each recipe lists the transects that were covered, so any other was skipped.
    options, state = ReadOptions(missing_transects="skipped"), "not corrected for detection"
    if detection and name in _HALF_WIDTHS:
        options = options.model_copy(
            update={"detection": detection, "max_distance": _HALF_WIDTHS[name]}
        )
        reasons["it has no distance"] = rows.filter(like="dist").isna().any(axis=1)
    elif detection:
        state += f", because {_NO_CURVE[name]}"
    origin, left_out = f"{name}/{paths[0].name}", []
    for reason, mask in reasons.items():
        gone = mask[rows.index].to_numpy(bool)
        left_out.append(pd.DataFrame({"file": origin, "row": rows.index[gone], "reason": reason}))
        rows = rows[~gone]
    # The outer join keeps a transect on which nothing was seen.
    rows = rows.merge(ground.rename_axis(_UNIT).reset_index(), how="outer").assign(
        **{"class": group}
    )
    table = read_opened([Opened(origin, rows)], None, options)
    index = "per km² of strip" if ground.name == "area_km2" else "per km of track"
    density = (
        "per km², corrected for detection" if table.detection else f"an index {index}, {state}"
    )
    note = f"{name}: density is {density}. {caveat}"
    return replace(
        table,
        left_out=pd.concat(left_out, ignore_index=True),
        notes=(note,),
        warnings=tuple(f"{name}: {text}" for text in table.warnings),
    )


def _combine(surveys: Mapping[str, Table]) -> Table:
    """Surveys side by side as studies, each taxon with zeros only in its own."""
    censuses: list[pd.DataFrame] = []
    transects: list[pd.DataFrame] = []
    sightings = []
    for name, table in surveys.items():
        cells, seen, walked = table.censuses, table.sightings, table.transects
        assert cells is not None and seen is not None and walked is not None
        cell, transect = (sum(map(len, earlier)) for earlier in (censuses, transects))
        sightings.append(
            seen.assign(cell=seen["cell"] + cell, transect=seen["transect"] + transect)
        )
        tag = f" ({name})"
        censuses.append(
            cells.assign(taxon=cells["taxon"] + tag, census=cells["census"] + tag, study=name)
        )
        transects.append(walked.assign(census=walked["census"] + tag))
    cells, tables = pd.concat(censuses, ignore_index=True), surveys.values()
    return Table(
        regressions=regressions.from_censuses(cells),
        censuses=cells,
        sightings=pd.concat(sightings, ignore_index=True).fillna({"weight": 1}).fillna(0),
        detection=tuple(
            replace(fit, study=name) for name, own in surveys.items() for fit in own.detection
        ),
        transects=pd.concat(transects, ignore_index=True),
        left_out=pd.concat([table.left_out for table in tables], ignore_index=True),
        notes=sum((table.notes for table in tables), ()),
        warnings=sum((table.warnings for table in tables), ()),
    )


def read_surveys(
    names: Sequence[str], already: dict[tuple[str, Key | None], Table], detection: Key | None = None
) -> Table:
    """One survey, or several in which a species counts once for each survey that met it."""
    for name in names:
        if (name, detection) not in already:
            already[name, detection] = read_survey(name, detection)
    tables = {name: already[name, detection] for name in names}
    return _combine(tables) if len(names) > 1 else tables[names[0]]
