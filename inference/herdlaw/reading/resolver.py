"""Which column plays which role, and so what kind of table this is.

The user's option comes first, then what a standard declares, and then the headers that a role
answers to. Two inferences follow, each made only where the cells bear it out.
"""

import pandas as pd

from herdlaw.core.errors import listing
from herdlaw.core.results.data import Kind
from herdlaw.reading import units
from herdlaw.reading.formats.headers import find_header, key, named, parts_of
from herdlaw.reading.formats.sheets import Sheet
from herdlaw.reading.labels import combination
from herdlaw.reading.options import ReadOptions
from herdlaw.reading.roles import ROLES, STATISTIC_OF, WHEN, of, role_of
from herdlaw.reading.standards import STANDARDS
from herdlaw.reading.standards.base import Declaration
from herdlaw.reading.stops import Doubt, column
from herdlaw.reading.topics import measures_effort
from herdlaw.survey.regressions import STATISTICS

Candidates = dict[str, list[int]]
_FROM_EFFORT = {*of("census", "ground"), "transect", "study"}  # what a table of effort may supply
_OPTIONAL = {"study", "radial_distance", "angle", "distbegin", "distend", "detection"}


def _chosen(sheet: Sheet, options: ReadOptions) -> dict[str, int]:
    """The columns that the options name, as far as this sheet has them."""
    parts = {
        role: parts_of(name, sheet.headers)
        for role, name in options.columns.items()
        if name != "none"
    }
    joined = {
        role: "+".join(sheet.headers[at] for at in parts[role]) for role in parts if parts[role]
    }
    positions = {role: named(header, sheet.headers) for role, header in joined.items()}
    return {role: position for role, position in positions.items() if position is not None}


def _by_header(
    sheet: Sheet, options: ReadOptions
) -> tuple[dict[str, int], Candidates, Declaration]:
    """The columns that were chosen, those that answer to each other role, and what is declared."""
    chosen, declared = _chosen(sheet, options), Declaration()
    settled = {*chosen, *(role for role, name in options.columns.items() if name == "none")}
    answering = {
        at: role
        for at, role in enumerate(map(role_of, sheet.headers))
        if role and role not in settled and at not in chosen.values()
        if (at not in sheet.borrowed or role in _FROM_EFFORT) and not sheet.is_empty(at)
    }
    for standard in STANDARDS:
        standard.declare(sheet, {*chosen, *answering.values()}, options, declared)
    candidates: Candidates = {}
    for position, role in answering.items():
        if sheet.keys[position] not in declared.ignored:
            candidates.setdefault(role, []).append(position)
    for role, name in declared.roles.items():
        if role not in settled and (filled := sheet.filled(name)) not in (None, *chosen.values()):
            candidates.setdefault(role, [filled or 0])
    return chosen, candidates, declared


def declaration(sheet: Sheet, options: ReadOptions) -> Declaration:
    return _by_header(sheet, options)[2]


def _with_hints(sheet: Sheet, roles: dict[str, int], options: ReadOptions) -> dict[str, int]:
    for role in ROLES.values():
        if role.is_hint and role.name not in roles and options.columns.get(role.name) != "none":
            for position in map(sheet.filled, role.headers.split()):
                if position is not None and position not in roles.values():
                    roles = {role.name: position} | roles
    return roles


def first_columns(sheet: Sheet, options: ReadOptions) -> dict[str, int]:
    """A column for each role that has any, whatever the kind of table. This never stops."""
    chosen, candidates, _ = _by_header(sheet, options)
    return _with_hints(sheet, {role: candidates[role][0] for role in candidates} | chosen, options)


def holds_summaries(sheet: Sheet, options: ReadOptions) -> bool:
    """Whether its rows are regressions."""
    has_slopes = bool({"slope", "exponent", "herdexponent"} & set(sheet.keys))
    return has_slopes and not first_columns(sheet, options).keys() & {"group_size", "individuals"}


def _kind(sheet: Sheet, candidates: Candidates, chosen: dict[str, int]) -> Kind:
    present = {*chosen, *candidates}
    is_bare = [sheet.keys[at] for at in candidates.get("density", [])] == ["n"]
    if is_bare and present & {"groups", "area", "effort"}:
        raise Doubt(
            f"{sheet.origin}: is the column N a density, or a number of animals or groups?",
            *(column(role, "N") for role in ("density", "individuals", "groups")),
        )
    has_means = "individuals" in present and {"meangroupsize", "meanherdsize"} & set(sheet.keys)
    has_both = {"group_size", "individuals"} <= chosen.keys()
    return (
        "censuses"
        if present & {"density", "groups", "herd_density"} or has_means or has_both
        else "sightings"
    )


def _one_of(role: str, positions: list[int], sheet: Sheet) -> int:
    def is_metric(position: int) -> bool:
        unit = units.in_header(sheet.headers[position])
        return unit is None or (
            isinstance(unit, units.Unit)
            and unit.size in (1, 1e-3, 0.01)
            and unit.dimension != "time"
        )

    if role in ("effort", "area", "distance"):
        positions = list(filter(is_metric, positions)) or positions
    if len(positions) == 1:
        return positions[0]
    labels = pd.DataFrame({at: sheet.column(at).categories() for at in positions})
    if role == "taxon" and (labels.nunique() == len(labels.drop_duplicates())).all():
        return positions[0]  # two names for the same taxa
    names = [sheet.headers[at] for at in positions]
    samples = listing(f"'{sheet.headers[at]}' ({sheet.column(at).sample()})" for at in positions)
    problem = f"{sheet.origin}: the columns {samples} could each be the {role}."
    if len(set(names)) == 1:
        raise Doubt(f"{problem} Rename all but one.")
    raise Doubt(problem, *(column(role, name) for name in names))


def _inferred(sheet: Sheet, roles: dict[str, int]) -> dict[str, int]:
    """A column of nothing but on and off effort; and a length that each transect has one of."""
    inferred, spare = {}, [at for at in range(len(sheet.keys)) if at not in roles.values()]
    for position in reversed(spare):
        switches = (
            {"on", "off"} if sheet.keys[position] in ("eff", "onoff") else {"oneffort", "offeffort"}
        )
        values = set(map(key, sheet.cells[position].head(200).dropna())) - {""}
        if values and values <= switches:
            inferred["on_effort"] = position
    lengths = [
        at
        for at in spare
        if measures_effort(sheet.headers[at])
        and {"length", "len"} & set(units.words(sheet.headers[at]))
    ]
    if "transect" in roles and len(lengths) == 1 and not sheet.effort:
        length = sheet.column(lengths[0])
        visit = combination(
            pd.DataFrame(
                {
                    role: sheet.column(roles[role]).codes
                    for role in (*WHEN, "transect", "region")
                    if role in roles
                }
            )
        )
        values_each = pd.Series(length.codes).groupby(visit).agg(["nunique", "size"]).max()
        if (
            values_each["nunique"] == 1 < values_each["size"]
            and not (length.is_wordy | length.is_blank).any()
        ):
            inferred["effort"] = lengths[0]
    return inferred


def resolve(sheet: Sheet, options: ReadOptions) -> tuple[Kind, dict[str, int]]:
    """The kind of table, and the position of the column for each role that it uses."""
    for name in set(options.columns.values()) - {"none"}:
        find_header(name, sheet.headers, sheet.origin)
    roles, candidates, _ = _by_header(sheet, options)
    kind = "regressions" if holds_summaries(sheet, options) else _kind(sheet, candidates, roles)
    wanted = {*of("taxon", "study")}
    if kind == "regressions":
        wanted |= set(STATISTICS)
        for position, name in enumerate(sheet.keys):
            if name in STATISTIC_OF and position not in roles.values():
                candidates.setdefault(STATISTIC_OF[name], []).append(position)
    elif kind == "censuses":
        wanted |= {"census", "group_size", *of("ground", "total")}
    else:
        wanted = set(ROLES) - {"density_se", *(WHEN[2:] if "date" in {*roles, *candidates} else ())}
        # With a row for each group, a count of animals is the group's size.
        counts = candidates.pop("individuals", [])
        if "individuals" in roles:
            roles["group_size"] = roles.pop("individuals")
        candidates["group_size"] = (
            [] if "group_size" in roles else candidates.get("group_size", []) + counts
        )
    for role, positions in candidates.items():
        if role in wanted and positions and not (role in _OPTIONAL and positions[1:]):
            roles[role] = _one_of(role, positions, sheet)
    roles = {role: position for role, position in roles.items() if role in wanted}
    if kind == "sightings":
        roles = _with_hints(sheet, roles, options)
        if options.rows and "group_id" not in options.columns:
            roles.pop("group_id", None)
        inferred = _inferred(sheet, roles)
        roles = {role: inferred[role] for role in inferred.keys() - options.columns.keys()} | roles
    return kind, dict(sorted(roles.items(), key=lambda item: item[1]))
