import pandas as pd
import pytest
from pytest import approx

import herdlaw
from helpers import said
from herdlaw import InputError

SEEN = pd.DataFrame({"census": [1, 1, 2, 2], "species": "Orca", "size": [2, 4, 6, 9]})


@pytest.mark.parametrize(
    ("header", "km"),
    [
        ("Effort_nm", 1.852),
        ("Effort_sum", 1),
        ("Effort (both sides)", 1),
        ("Effort (miles)", 1.609344),
        ("effortMeters", 1e-3),
        ("Length [nautical miles]", 1.852),
        ("km from camp to stream", 1),
        ("Transect length ft", 0.3048e-3),
    ],
)
def test_a_length_is_in_the_unit_of_its_header(header, km):
    table = herdlaw.read(SEEN.assign(**{header: 10}), columns={"effort": header})
    assert list(table.censuses["area"]) == approx([10 * km] * 2)
    assert f"'{header}' is " in said(table)


@pytest.mark.parametrize(
    ("header", "per_km2"),
    [("Density per 100 km2", 0.01), ("density (ind/ha)", 100), ("Density per sq mi", 0.386102)],
)
def test_a_density_is_per_the_area_in_its_header(header, per_km2):
    frame = pd.DataFrame({"taxon": "Elk", header: [1.0, 4, 9], "group_size": [2, 3, 5]})
    assert herdlaw.read(frame).censuses["density"].iloc[0] == approx(per_km2)


def test_an_unknown_unit_stops_and_the_option_settles_it():
    frame = SEEN.assign(**{"Effort (furlongs)": 10})
    with pytest.raises(InputError, match=r"'furlongs' is not a known unit.*--unit effort=UNIT"):
        herdlaw.read(frame)
    table = herdlaw.read(frame, units={"effort": "220 yards"})
    assert table.censuses["area"].iloc[0] == approx(2.01168)


def test_a_row_of_units_in_brackets(here):
    rows = "survey;species;size;area\n;;(n);(acres)\n1;Hare;2;100\n1;Hare;3;100\n2;Hare;7;50\n"
    assert list(herdlaw.read(here(rows)).censuses["area"]) == approx([0.4046856, 0.2023428])


def test_the_units_table_of_a_distance_file_is_used(shared):
    path = shared / "distance/ETP_Dolphin.RData"
    assert "'distance' is in nautical miles, from the file's units" in said(
        herdlaw.read(path, columns={"census": "Month", "taxon": "none"}, detection="half-normal")
    )


def test_effort_follows_the_units_table_beside_it(in_r):
    in_r(
        "d <- data.frame(Region.Label=c('a','a','b','b'), Sample.Label=1, Effort=500,"
        "size=c(2,3,5,9));"
        "d_units <- data.frame(Variable='Effort', Units='Meter'); save(d, d_units, file='d.rda')"
    )
    assert list(herdlaw.read("d.rda").censuses["area"]) == [0.5, 0.5]


def test_times_that_r_saved_with_no_zone_keep_their_day(in_r):
    in_r(
        "Sys.setenv(TZ='Pacific/Auckland');"
        "date <- as.POSIXct(paste(rep(c('2030-03-01','2030-04-01'), each=3),"
        "c('09:10','12:40','14:20')));"
        "saveRDS(data.frame(date, species='Kea', size=c(2,5,3,8,4,9)), 'kea.rds')"
    )
    with pytest.raises(InputError, match=r"no time zone.*--time-zone"):
        herdlaw.read("kea.rds")
    cells = herdlaw.read("kea.rds", time_zone="Pacific/Auckland").censuses
    assert list(cells["census"]) == ["2030-03-01", "2030-04-01"]


def test_a_range_of_months_is_not_a_day():
    frame = SEEN.drop(columns="census").assign(eventDate=["2012-03/12"] * 2 + ["2013-03/12"] * 2)
    assert list(herdlaw.read(frame, census_by="year").censuses["census"]) == ["2012", "2013"]
    with pytest.raises(InputError, match="spans more than one month"):
        herdlaw.read(frame, census_by="month")
