"""The raw files of the public surveys, which follow no standard, to sightings and their effort."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from herdlaw.reading.formats import r_files


class Parts(NamedTuple):
    rows: pd.DataFrame  # one for each raw row: census, transect, taxon, group_size and any distance
    reasons: dict[str, pd.Series]  # which of them are left out, and why
    effort: pd.DataFrame  # by census and transect: the ground covered, and any season or site


UNIT = ["census", "transect"]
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
_NAGARAHOLE = {
    "CHT": "Chital",
    "SBR": "Sambar",
    "GAR": "Gaur",
    "ELP": "Asian elephant",
    "LGR": "Langur",
}
_GULF = {
    "BRPE": "Brown pelican",
    "DCCO": "Double-crested cormorant",
    "RBME": "Red-breasted merganser",
    "LAGU": "Laughing gull",
}
_LINE = ["census", "hexagon", "transect", "seat"]
_KM_PER_DEGREE = 111.2
_LONGEST_STRETCH = 25  # km. A longer one has lost a mark.
_CETACEANS = ["Blue whale", "Fin whale", "Humpback whale", "Short-beaked common dolphin"]


def _csv(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path, encoding="latin-1")
    return frame.set_axis(frame.index + 2)  # as a spreadsheet numbers them


def _rows(
    census: pd.Series, transect: pd.Series, taxon: pd.Series | str, size: pd.Series
) -> pd.DataFrame:
    labels = {"census": census.astype(str), "transect": transect.astype(str), "taxon": taxon}
    return pd.DataFrame(labels | {"group_size": size.astype(float)})


def _among(rows: pd.DataFrame, ground: pd.Series | pd.DataFrame) -> pd.Series:
    return pd.Series(pd.MultiIndex.from_frame(rows[UNIT]).isin(ground.index), rows.index)


def _by_quarter(ground: pd.Series, month: str) -> pd.DataFrame:
    """With the quarter of the year as the season. `month` finds it in the label of a census."""
    months = ground.index.get_level_values(0).str.extract(month, expand=False).astype(int)
    return ground.to_frame().assign(season=(months + 2) // 3)


def _frames(path: Path) -> dict[str, pd.DataFrame]:
    """With rows numbered as R prints them."""
    frames = r_files.frames_in(path.read_bytes(), str(path))
    return {name: frame.set_axis(range(1, len(frame) + 1)) for name, frame in frames.items()}


def serengeti(sightings: Path, species: Path) -> Parts:
    raw = _csv(sightings)
    names = _csv(species).set_index("Animal.sp")["common_name"].map(_UNGULATES)
    names = names[names != "Waterbuck"]  # 19 sightings
    rows = _rows(raw["Month"], raw["Transect"], raw["Animal.sp"].map(names), raw["Total"])
    kilometres = raw.groupby("Transect")["poly.id"].agg(np.ptp) + 1  # each is numbered
    area = (0.2 * rows["transect"].map(kilometres)).groupby([rows[name] for name in UNIT]).first()
    reasons = {"it is beyond 100 m": raw["Sight_Distance"] > 100}
    return Parts(rows, reasons, _by_quarter(area.rename("area_km2"), r"(\d+)"))


def naboisho(path: Path) -> Parts:
    raw = _frames(path)["data"]
    taxon = raw["Species"].astype(str).map(_UNGULATES)
    rows = _rows(raw["YearMonth"].str.replace("_", "-"), raw["TransectID"], taxon, raw["GroupSize"])
    rows["distance"] = raw["Distance"]
    visits = raw["Date"].groupby([rows[name] for name in UNIT]).nunique()
    return Parts(rows, {}, _by_quarter((2 * 0.6 * visits).rename("area_km2"), r"-(\d+)"))


def _blocks(cars: pd.DataFrame) -> pd.Series:
    """Stretches of a territory along its long axis, each with a like share of all its stops."""
    places = (cars - cars.mean()).ffill()  # two stops have no position
    along = places @ np.linalg.eigh(places.cov())[1][:, -1]
    return pd.qcut(along * np.sign(along.corr(places.iloc[:, 0])), _MARA_BLOCKS, labels=False)


def mara(path: Path) -> Parts:
    raw = _csv(path)
    census = raw["Territory"] + "-" + raw["Year"].astype(str) + raw["Month"].map("-{:02}".format)
    # South's October 2012 survey ran into 1 November.
    census = census.mask((census == "South-2012-11") & (raw["Day"] == 1), "South-2012-10")
    length = raw["Territory"].map({"North": 90.8, "South": 38.8, "West": 46.4})
    length = length.mask(census.isin(["West-2012-10", "West-2013-07", "West-2013-08"]), 55.3)
    partial = census == "South-2012-07"
    cars = raw.groupby("Territory")[["CarNorthing", "CarEasting"]]
    block = raw["Territory"] + pd.concat(_blocks(stops) for _, stops in cars).astype(str)[raw.index]
    rows = _rows(census, block, raw["Animal"].map(_UNGULATES), raw["Count"])
    area = {
        (name, f"{name.partition('-')[0]}{number}"): 2 * km / _MARA_BLOCKS
        for name, km in length[~partial].groupby(census).first().items()
        for number in range(_MARA_BLOCKS)
    }
    reasons = {"its survey ran for one day, not three": partial}
    return Parts(rows, reasons, _by_quarter(pd.Series(area, name="area_km2"), r"-(\d+)$"))


def rhode_island(sightings: Path, segments: Path) -> Parts:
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
    reasons = {"its transect has no record of effort that day": ~_among(rows, area)}
    return Parts(rows, reasons, _by_quarter(area, r"-(\d+)-"))


def pirop(path: Path) -> Parts:
    tables = _frames(path)
    raw, watches = tables["obs"], tables["watches"].set_index("WatchID")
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
    dates = pd.Series(pd.to_datetime(effort.index.get_level_values(1)), effort.index)
    season = dates.groupby(level=0).transform("median").dt.quarter
    reasons = {"its cruise was shorter than 100 km": short}
    return Parts(rows, reasons, effort.to_frame().assign(season=season, date=dates.astype(str)))


def nagarahole(path: Path) -> Parts:
    """A census is one line, and its walks are the transects. So each census is a site."""
    raw = _csv(path)
    line, walk = (
        raw["park"] + "-" + raw["tr.no"].map("{:02}".format),
        raw["walk.no"].map("walk{:.0f}".format),
    )
    rows = _rows(line, walk, raw["species"].map(_NAGARAHOLE), raw["gr.sz"])
    rows["class"] = rows["taxon"].eq("Langur").map({True: "Primate", False: "Ungulate"})
    rows["distance_m"] = raw["p.dist"]
    effort = raw["rep.length.walked"].groupby([line, walk]).max().dropna().to_frame("effort_km")
    reasons = {"its line was never walked": ~_among(rows, effort)}
    return Parts(rows, reasons, effort.assign(site=effort.index.get_level_values(0)))


def minnesota(sightings: Path, sampling: Path) -> Parts:
    """Plots are taken as equal. Those with no moose are not listed, but their number is."""
    raw, strata = _frames(sightings)["obs.m"], _frames(sampling)["sampinfo.m"]
    census, censuses = (
        frame["year"].map("{:.0f}".format) + frame["stratum"].map("-stratum{:.0f}".format)
        for frame in (raw, strata)
    )
    rows = _rows(census, raw["subunit"].map("plot{:.0f}".format), "Moose", raw["total"])
    plots = []
    for name, flown in zip(censuses, strata["nh"], strict=True):
        with_moose = list(rows["transect"][census == name].unique())
        empty = [f"{name} empty{number}" for number in range(int(flown) - len(with_moose))]
        plots += [(name, plot) for plot in with_moose + empty]
    return Parts(rows, {}, pd.DataFrame({"effort": 1.0}, pd.MultiIndex.from_tuples(plots)))


def monitora(path: Path) -> Parts:
    (raw,) = _frames(path).values()
    reserve, species = raw["nome_uc"].astype(str), raw["nome_sp"].astype(str)
    census = reserve + raw["ano"].map(" {:.0f}".format)
    trail = reserve + raw["numero_ea"].map(" trail {:.0f}".format)
    group = raw["nome_ordem"].astype(str).map({"primates": "Primate", "artiodactyla": "Ungulate"})
    group = group.mask(raw["nome_classe"] == "aves", "Bird").fillna("other")
    group = group.groupby(species).transform(lambda stated: stated.mode().iloc[0])
    rows = _rows(
        census, trail, species.str.replace("_", " ").str.capitalize(), raw["tamanho_grupo"]
    )
    rows = rows.assign(**{"class": group})
    is_walked = raw["esforco_dia"] > 0
    is_usable = is_walked & (raw["validacao"] == "especie") & (group != "other")
    is_usable &= rows["group_size"] > 0
    seen = rows[is_usable].groupby("taxon")
    is_common = (seen.size() >= 90) & (seen["census"].nunique() >= 8)
    is_common &= seen["group_size"].mean() >= 1.5
    rows["taxon"] = rows["taxon"].where(is_usable & rows["taxon"].isin(is_common.index[is_common]))
    walks = pd.DataFrame(
        {"census": census, "transect": trail, "site": reserve, "name": raw["nome_ea"]}
    )
    walks = walks.assign(day=raw["data_amostragem"], effort_km=raw["esforco_dia"] / 1000)[is_walked]
    effort = walks.drop_duplicates([*UNIT, "name", "day"]).groupby(UNIT)
    reasons = {"its walk has no length": ~is_walked}
    return Parts(rows, reasons, effort.agg({"effort_km": "sum", "site": "first"}))


def _km_on_count(records: pd.DataFrame) -> pd.Series:
    """At each ENDCOUNT, the distance from the BEGCOUNT before it, of the same seat and line."""
    marks = records[records["species"].isin(["BEGCOUNT", "ENDCOUNT"])]
    marks = marks.assign(secs=pd.to_numeric(marks["secs"], errors="coerce"))
    marks = marks.sort_values("secs", kind="stable").drop_duplicates([*_LINE, "secs", "species"])
    before = marks.groupby(_LINE)[["species", "lat", "lon"]].shift()
    north = marks["lat"] - before["lat"]
    east = (marks["lon"] - before["lon"]) * np.cos(np.radians(before["lat"]))
    km = _KM_PER_DEGREE * np.hypot(east, north)
    is_stretch = (marks["species"] == "ENDCOUNT") & (before["species"] == "BEGCOUNT")
    return km[is_stretch & (km > 0) & (km < _LONGEST_STRETCH)]


def gommapps(*paths: Path) -> Parts:
    """Rows are numbered through the three files. Each front seat watches half the strip."""
    raw = pd.concat(map(_csv, paths), ignore_index=True)
    raw.index += 2
    day = pd.to_datetime(raw[["year", "month", "day"]]).astype(str)
    raw["census"] = day + " plane" + raw["tailNo"].astype(str)
    rows = _rows(
        raw["census"],
        "hexagon" + raw["hexagon"].astype(str),
        raw["species"].map(_GULF),
        raw["count"],
    )
    is_front = raw["seat"].isin(["lf", "rf"])
    km = _km_on_count(raw[is_front])
    stretches = rows.loc[km.index, UNIT].assign(effort_km=km / 2)
    stretches["season"] = np.where(raw["month"][km.index].between(5, 9), "summer", "winter")
    effort = stretches.groupby(UNIT).agg({"effort_km": "sum", "season": "first"})
    lines = pd.MultiIndex.from_frame(raw[_LINE])
    reasons = {
        "a front seat counted the same birds": ~is_front,
        "its line has no record of effort": ~pd.Series(
            lines.isin(lines[raw.index.isin(km.index)]), raw.index
        ),
    }
    return Parts(rows, reasons, effort)


def calcofi(sightings: Path, segments: Path) -> Parts:
    raw, sailed = _csv(sightings), _csv(segments).dropna(subset=["Segment.ID", "ccLine"])
    sailed = sailed[sailed["Cruise"] != "CC2011-04"]  # Its sightings match none of its segments.
    sailed = sailed.assign(
        census=sailed["Cruise"], transect=sailed["ccLine"].map("line{:.0f}".format)
    )
    segment = pd.MultiIndex.from_arrays([raw["Cruise"], raw.filter(like="segID").iloc[:, 0]])
    place = sailed.set_index(["cruise", "Segment.ID"]).reindex(segment).set_axis(raw.index)
    taxon = raw["SpeciesName"].where(raw["SpeciesName"].isin(_CETACEANS))
    rows = _rows(place["census"], place["transect"], taxon, raw["Best"])
    is_on = raw["Adjusted.both.On.Effort.and.On.Transect"] == "ON"
    reasons = {
        "it was off effort or off the transect": ~is_on,
        "it matches no segment of effort": place["census"].isna(),
        "it is a school of two species": raw["Species2"].notna(),
    }
    effort = sailed.groupby(UNIT).agg(
        effort_km=("Segment.length..km.", "sum"), season=("Season", "first")
    )
    return Parts(rows, reasons, effort[effort["effort_km"] > 0])
