"""Darwin Core, Camtrap DP and R: what a file declares is followed."""

import gzip
import json
import shutil

import pytest
from pytest import approx

import herdlaw
from helpers import said, tallies
from herdlaw import InputError


def table(tag, kind, files, fields, link='index="0"', **settings):
    """One table of a meta.xml. A field is a term, or a term with its attributes."""
    settings = {"fieldsTerminatedBy": ";", "ignoreHeaderLines": "0"} | settings
    listed = [
        f'<field index="{index}" term="http://x/{field}"/>'
        if " " not in field
        else f"<field {field}/>"
        for index, field in enumerate(fields.split(","), 1)
    ]
    attributes = " ".join(f"{name}={value!r}" for name, value in settings.items())
    locations = "".join(f"<location>{name}</location>" for name in files.split())
    return (
        f'<{tag} rowType="{kind}" {attributes}><files>{locations}</files>'
        f"<{'id' if tag == 'core' else 'coreid'} {link}/>{''.join(listed)}</{tag}>"
    )


EVENTS = table("core", "dwc/Event", "e.txt", "eventDate,sampleSizeValue,sampleSizeUnit")
OCCURRENCES = table("extension", "dwc/Occurrence", "o.txt", "scientificName,individualCount")
FILES = {
    "e.txt": "a;2030-01-01;2;km\nb;2030-02-01;4;km\nc;2030-03-01;1;km\n",
    "o.txt": "a;Alle;2\na;Alle;5\nb;Alle;9\n",
}


@pytest.fixture(params=["folder", "zip"])
def archive(request, tmp_path):
    def read(tables, files, inside="", **options):
        for name, text in (
            FILES | files | {"meta.xml": f"<archive>{''.join(tables)}</archive>"}
        ).items():
            (path := tmp_path / "dwca" / inside / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        source = tmp_path / "dwca"
        return herdlaw.read(
            shutil.make_archive(source, "zip", source) if request.param == "zip" else source,
            **options,
        )

    return read


def cells(read):
    return read.censuses[["individuals", "area"]].to_numpy().tolist()


PLAIN = [[7, 2], [9, 4], [0, 1]]


def test_the_events_may_lie_in_two_files_in_a_subfolder(archive):
    events = EVENTS.replace("e.txt<", "parts/1.dat</location><location>parts/2.dat<")
    files = {
        "parts/1.dat": "a;2030-01-01;2;km",
        "parts/2.dat": "b;2030-02-01;4;km\nc;2030-03-01;1;km",
    }
    assert cells(archive([events, OCCURRENCES], files)) == PLAIN


def test_the_whole_archive_may_lie_in_a_subfolder(archive):
    assert cells(archive([EVENTS, OCCURRENCES], {}, inside="v2")) == PLAIN


def test_each_extension_of_occurrences_has_its_own_terms(archive):
    more = table(
        "extension",
        "dwc/Occurrence",
        "m.txt",
        'individualCount,term="x/scientificName" default="Uria"',
    )
    facts = table("extension", "dwc/MeasurementOrFact", "facts.txt", "measurementValue")
    read = archive([EVENTS, OCCURRENCES, more, facts], {"m.txt": "c;30\nc;1", "facts.txt": "a;3"})
    assert cells(read) == [*PLAIN, [0, 2], [0, 4], [31, 1]]
    assert "not read: facts.txt" in said(read)


def test_a_default_fills_only_the_blank_cells(archive):
    occurrences = OCCURRENCES.replace('individualCount"', 'individualCount" default="1"')
    assert tallies(archive([EVENTS, occurrences], {"o.txt": "a;Alle;\na;Alle;5\nb;Alle;"})) == (
        3,
        7,
    )


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        (
            {"fieldsEnclosedBy": "~"},
            'a;~Alle; "little"~;2\na;~Alle; "little"~;~5~\nb;~Alle; "little"~;9',
        ),
        ({"fieldsEnclosedBy": ""}, 'a;Alle 6";2\na;Alle 6";5\nb;Alle 6";9'),
        ({"linesTerminatedBy": "|"}, "a;Alle;2|a;Alle;5|b;Alle;9|"),
        (
            {"fieldsTerminatedBy": "::", "ignoreHeaderLines": "2"},
            "x\ny\na::Alle::2\na::Alle::5\nb::Alle::9",
        ),
    ],
)
def test_quotes_and_separators_are_those_declared(archive, settings, text):
    occurrences = table(
        "extension", "dwc/Occurrence", "o.txt", "scientificName,individualCount", **settings
    )
    assert cells(archive([EVENTS, occurrences], {"o.txt": text})) == PLAIN


def test_humboldts_duration_is_the_effort_if_there_is_no_area(archive):
    events = table("core", "dwc/Event", "e.txt", "eventDate")
    humboldt = table(
        "extension", "eco/terms/Event", "h.txt", "eventDurationValue,eventDurationUnit"
    )
    read = archive(
        [events, OCCURRENCES, humboldt], {"h.txt": "c;90;minutes\nb;1;hours\na;30;minutes"}
    )
    assert cells(read) == [[7, 30], [9, 60], [0, 90]]


NESTED = table("core", "dwc/Event", "e.txt", "eventID,parentEventID,sampleSizeValue,sampleSizeUnit")
TREE = {
    "e.txt": "1;trip;;;\n2;east;trip;3;km\n3;west;trip;5;km\n"
    "4;s1;east;;\n5;s2;east;;\n6;s3;west;;\n7;s4;west;;",
    "o.txt": "4;Alle;2;m\n4;Alle;1;f\n5;Alle;4;m\n5;Alle;4;f\n6;Alle;1;f\n6;Alle;6;m\n7;Alle;3;f",
}
SEXED = table("extension", "dwc/Occurrence", "o.txt", "scientificName,individualCount,sex")


def test_parents_are_named_by_eventid_and_groups_by_their_own_event(archive):
    with pytest.raises(InputError, match="same 'subEventID' differ in sex"):
        archive([NESTED, SEXED], TREE)
    read = archive([NESTED, SEXED], TREE, columns={"group_id": "eventID"})
    assert (tallies(read), cells(read)) == ((4, 21), [[11, 3], [10, 5]])


def test_one_unit_that_is_blank_is_offered_only_if_all_the_others_agree(archive):
    for second, offer in (("ha", "--unit area=hectares"), ("km2", "--column area=___")):
        files = {"e.txt": f"a;2030-01-01;2;ha\nb;2030-02-01;4;{second}\nc;2030-03-01;1;"}
        with pytest.raises(InputError, match=offer):
            archive([EVENTS, OCCURRENCES], files)


def test_the_finnmark_archive_reads_with_options_alone(shared):
    read = herdlaw.read(
        shared / "raw/finnmark/temp.zip",
        columns={"group_id": "eventID", "census": "verbatimLocality"},
        census_by="year",
        where="scientificName=Lagopus lagopus",
    )
    assert tallies(read) == (3911, 16557)


OBSERVATIONS = """deploymentID,mediaID,eventID,eventStart,observationLevel,\
observationType,scientificName,count,lifeStage
d1,,e1,2030-05-28T23:30:00+02:00,event,animal,Sus,3,adult
d1,,e1,2030-05-28T23:30:00+02:00,event,animal,Sus,3,juvenile
d1,m1,e1,2030-05-28T23:30:00+02:00,media,animal,Sus,2,adult
d1,,e2,2030-06-02T04:00:00+02:00,event,animal,Sus,1,adult
d1,m3,e3,2030-06-03T04:00:00+02:00,media,animal,Sus,2,adult
d1,m3,e3,2030-06-03T04:00:00+02:00,media,animal,Sus,2,juvenile
d1,m4,e3,2030-06-03T04:00:05+02:00,media,animal,Sus,3,adult
d1,,e4,2030-06-04T09:00:00+02:00,event,human,Homo sapiens,2,
d2,,e5,2030-06-05T09:00:00+02:00,event,blank,,,
"""
DEPLOYMENTS = """deploymentID,deploymentStart,deploymentEnd
d1,2030-05-22T00:00:00+02:00,2030-06-06T00:00:00+02:00
d2,2030-06-01T00:00:00+02:00,2030-06-21T00:00:00+02:00
"""


@pytest.mark.parametrize("source", ["plain", "package", "package/datapackage.json", "package.zip"])
def test_a_camtrap_package_gives_its_events_and_camera_days(here, source):
    here(OBSERVATIONS, "plain/observations.csv"), here(DEPLOYMENTS, "plain/deployments.csv")
    here("mediaID,deploymentID\nm1,d1", "plain/media.csv")
    here(gzip.compress(OBSERVATIONS.encode()), "package/seen.csv.gz")
    here(DEPLOYMENTS.replace(",", ";"), "package/cameras.csv")
    resources = {
        "deployments": "cameras.csv",
        "media": "absent.csv",
        "observations": ["seen.csv.gz"],
    }
    listed = [{"name": name, "path": path} for name, path in resources.items()]
    here(json.dumps({"resources": listed}), "package/datapackage.json")
    shutil.make_archive("package", "zip", "package")
    read = herdlaw.read(source)
    assert (tallies(read), cells(read)) == ((3, 11), [[11, 15], [0, 20]])
    assert cells(herdlaw.read(source, census_by="month")) == [[6, 10], [5, 25]]
    assert cells(herdlaw.read(source, census_by="year")) == [[11, 35]]
    by_day = herdlaw.read(source, census_by="day", columns={"group_id": "none"})
    assert by_day.censuses["area"].sum() == 35


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("classificationMethod", "human", "machine"), ("classifiedBy", "A", "B")],
)
def test_two_classifications_of_one_picture_are_not_added(here, header, first, second):
    head, *rows = OBSERVATIONS.splitlines()
    twice = [f"{row},{classifier}" for classifier in (first, second) for row in rows]
    here("\n".join([f"{head},{header}", *twice]), "c/observations.csv")
    here(DEPLOYMENTS, "c/deployments.csv")
    assert tallies(herdlaw.read("c")) == (3, 11)


def test_two_people_who_shared_the_classes_of_an_event_are_added(here):
    head, *rows = OBSERVATIONS.splitlines()
    shared = [f"{row},{'A' if 'adult' in row else 'B'}" for row in rows]
    here("\n".join([f"{head},classifiedBy", *shared]), "c/observations.csv")
    here(DEPLOYMENTS, "c/deployments.csv")
    assert tallies(herdlaw.read("c")) == (3, 11)


def test_a_deployment_with_an_impossible_end_stops(here):
    here(OBSERVATIONS, "c/observations.csv")
    here(DEPLOYMENTS.replace("06-21", "06-31"), "c/deployments.csv")
    with pytest.raises(
        InputError, match=r"row 3, column 'deploymentEnd': '2030-06-31.* not a time"
    ):
        herdlaw.read("c")


def test_counts_may_be_in_either_of_darwin_cores_two_terms(archive):
    fields = "scientificName,individualCount,organismQuantity,organismQuantityType"
    files = {
        "e.txt": "".join(f"e{month};2030-0{month}-01;2;km\n" for month in range(1, 8)),
        "o.txt": "".join(f"e{at};Alle;{at};;\ne{at};Alle;;3;individuals\n" for at in range(1, 8)),
    }
    read = archive([EVENTS, table("extension", "dwc/Occurrence", "o.txt", fields)], files)
    assert tallies(read) == (14, 49)


def test_what_r_declares_about_a_column_is_followed(in_r):
    in_r(
        "d <- data.frame(species='Kea', size=c(2,5,3,8));"
        "d$date <- strptime(paste0('2030-0', c(1,1,2,2), '-09 23:40'), '%F %R', "
        "'Pacific/Auckland');"
        "d$effort <- as.difftime(c(2,2,3,3), units='hours'); saveRDS(d, 'timed.rds', "
        "compress='xz');"
        "d$effort <- structure(c(2,2,3,3), class='units', units=structure("
        "list(numerator='mi', denominator=character()), class='symbolic_units'));"
        "model <- lm(size ~ 1, d); helper <- compiler::cmpfun(function(x) x + 1);"
        "save(helper, d, model, file='all.RData')"
    )
    timed = herdlaw.read("timed.rds")
    assert (list(timed.censuses["census"]), timed.effort_unit) == (
        ["2030-01-09", "2030-02-09"],
        "hours",
    )
    assert list(herdlaw.read("all.RData", sheet="d").censuses["area"]) == approx(
        [3.218688, 4.828032]
    )
