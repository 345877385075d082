"""Small invented files in the shape of public ones, each with its right reading."""

from pathlib import Path

import pytest
from pytest import approx

import herdlaw
from helpers import said, tallies
from herdlaw import InputError
from herdlaw.core.schema import read_yaml, validate
from herdlaw.reading.options import ReadOptions
from herdlaw.workflow.schema import Workflow


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(Path(__file__).with_name("cases"))


BY_CAMERA = {"columns": {"census": "deploymentID"}}
IN_MILES = {"columns": {"effort": "Length_nm"}, "strip_width": 1}


@pytest.mark.parametrize(
    ("source", "options", "totals", "areas", "slope"),
    [
        ("two-observers.csv", {}, (4, 22), [10, 10], 1),
        ("camera-events.csv", BY_CAMERA, (4, 16), [1, 1], 1),
        ("stray-quotes.txt", {}, (8, 108), [1, 1, 1], 0.790),
        ("merged-size.xlsx", {}, (4, 120), [1, 1], 1),
        ("present-uncounted.txt", {}, (4, 21), [1, 1], 1),
        ("filter-with-times.csv", {"where": "behaviour=graze"}, (7, 38), [20, 20, 20], 0.686),
        ("labels-restart.csv", {"columns": {"census": "Year"}}, (8, 54), [5, 10, 15], 2.176),
        ("stratum-area.csv", {}, (6, 36), [20, 20, 20], 1),
        ("nautical-miles.csv", IN_MILES, (4, 40), [18.52, 18.52], 1),
        ("local-midnights.rds", {"census_by": "month"}, (12, 96), [1, 1, 1], 1),
        (["event.txt", "occurrence.txt"], {}, (5, 22), [10, 40, 20], 0.185),
        ("occurrence.txt", {"effort_file": "event.txt"}, (5, 22), [10, 40, 20], 0.185),
        ("never-walked.csv", {}, (4, 22), [5, 5], 1),
        ("averaged-sizes.csv", {}, (4, 41), [1, 1], 1),
        ("units-row.csv", {}, (4, 22), [4, 4], 1),
        ("date-ranges.txt", {}, (4, 22), [1, 1], 1),
        ("empty-columns.txt", {}, (4, 21), [1, 1], 1),
        ("wordy-note.csv", {}, (4, 21), [1, 1], 1),
        ("matrix-column.rds", {}, (12, 54), [1, 1, 1, 1], 1),
        ("effort-counts-visits.csv", {}, (4, 22), [2, 2], 1),
    ],
)
def test_a_case_is_read_rightly(source, options, totals, areas, slope):
    table = herdlaw.read(source, **options)
    assert tallies(table) == totals
    assert list(table.censuses["area"]) == approx(areas)
    assert table.summarise()["slope"].item() == approx(slope, abs=5e-4)


def test_what_was_left_out_or_assumed_is_said():
    assert "unknown and not zero: Anser fictus in 2031-02" in said(
        herdlaw.read("present-uncounted.txt")
    )
    assert list(herdlaw.read("never-walked.csv").left_out["row"]) == [4, 7, 8]
    assert "means of several estimates" in said(herdlaw.read("averaged-sizes.csv"))
    assert "'Effort' is assumed to be in km" in said(herdlaw.read("stratum-area.csv"))
    assert not herdlaw.read("effort-counts-visits.csv").warnings
    assert not herdlaw.read("filter-with-times.csv", where="behaviour=graze").warnings


@pytest.mark.parametrize(
    ("source", "options", "fragment"),
    [
        ("class-totals.txt", {}, "census and sex, so these look like totals"),
        ("totals.csv", {}, "look like totals"),
        ("totals.csv", {"census_by": "month"}, "look like totals"),
        ("error-cell.xlsx", {}, "'#REF!' in cell C4"),
        ("numeric-species.csv", {}, "SpCode ("),
        ("two-lists.RData", {}, "north$obs, south$obs"),
        ("row-like-a-header.csv", {}, "NElk (2, 3, 5, 7) would give 4 groups of 2 to 7"),
        ("age-and-sex.csv", {}, "calves ("),
        ("effort-on-off.csv", {}, "--where effort=on --column effort=none"),
    ],
)
def test_a_case_is_stopped_with_its_cause(source, options, fragment):
    with pytest.raises(InputError) as stop:
        herdlaw.read(source, **options)
    assert fragment in str(stop.value)
    assert "totals" not in fragment or "Pool its dates" not in str(stop.value)


@pytest.mark.parametrize(
    ("source", "answers", "taxa", "totals"),
    [
        ("numeric-species.csv", ["SpCode"], 2, (5, 203)),
        ("age-and-sex.csv", ["males+females+calves"], 1, (4, 28)),
        ("row-like-a-header.csv", ["NElk", "Block", "none"], 1, (4, 17)),
        ("effort-on-off.csv", [], 1, (3, 12)),
    ],
)
def test_the_command_that_a_refusal_offers_reads_the_case(advised, source, answers, taxa, totals):
    table = advised(source, *answers)
    assert (table.censuses["taxon"].nunique(), tallies(table)) == (taxa, totals)


def test_a_column_for_each_taxon_is_mentioned_and_can_be_named():
    with pytest.raises(InputError, match="--taxon-columns"):
        herdlaw.read("wide.csv")
    assert tallies(herdlaw.read("wide.csv", taxon_columns="Zebra+Topi")) == (7, 38)


def test_each_table_of_one_name_can_be_chosen(advised):
    north, south = (
        herdlaw.read("two-lists.RData", sheet=f"{side}$obs") for side in ("north", "south")
    )
    assert tallies(advised("two-lists.RData", "'north$obs'")) == tallies(north) != tallies(south)


def options_in(here, text):
    return validate(ReadOptions, read_yaml(Path(here(text, "options.yaml"))), "options.yaml")


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("max_distance: 0250", "max_distance", 250),
        ("area: 010", "area", 10),
        ("sheet: 2012_13", "sheet", "2012_13"),
        ("sheet: 007", "sheet", "007"),
        ("sheet: 2012-03-01", "sheet", "2012-03-01"),
        ("columns: {group_size: No}", "columns", {"group_size": "No"}),
        ("columns: {census: off}", "columns", {"census": "off"}),
        ("per_hectare: yes", "per_hectare", True),
    ],
)
def test_yaml_values_are_what_was_typed(here, text, key, value):
    assert getattr(options_in(here, text), key) == value


@pytest.mark.parametrize("text", ["area: 1:40", "area: yes", "area: true", "strip_width: 0x10"])
def test_yaml_words_are_not_numbers(here, text):
    with pytest.raises(InputError, match=text.partition(":")[0]):
        options_in(here, text)


def test_a_folder_named_like_a_number_keeps_its_name(here):
    given = read_yaml(
        Path(
            here("out: 2024.10\ndata: {own: {file: a.csv}}\nfits: {own: {data: own}}", "flow.yaml")
        )
    )
    assert validate(Workflow, given, "flow.yaml").out == "2024.10"
