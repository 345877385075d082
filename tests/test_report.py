"""The default analysis, and its page as a browser shows it."""

import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import herdlaw
from conftest import require
from herdlaw.workflow.claims import Claims, reproduction_table


def test_the_default_run(default_run):
    assert default_run.ok
    assert default_run["library_warnings"] == []
    assert default_run.evidence["reliable"].all()
    assert (default_run.path / "report.html").stat().st_size < 5_000_000
    assert all(verdict["survives"] is False for verdict in default_run["fits"]["taxa"]["verdicts"])
    figures = sorted((default_run.path / "figures").iterdir())
    assert {path.stem for path in figures if path.suffix == ".pdf"} == {
        path.stem for path in figures if path.suffix == ".png"
    }
    assert "Ungulate" in repr(default_run)
    assert "<table" in default_run._repr_html_()


def test_stored_draws_open_in_plain_arviz(default_run):
    import arviz_stats

    tree = xr.load_datatree(default_run.path / "fits/taxa/posterior.nc")
    found = arviz_stats.summary(tree, var_names="exponent", round_to=6)
    assert list(found["mean"]) == pytest.approx(list(default_run.exponents["mean"][:2]), abs=1e-5)


def test_the_average_map_is_the_weighted_mean_of_the_hypotheses(default_run):
    found = default_run.map("hypotheses", "lions-2022")["probability"][0]
    third = default_run["systems"]["lions-2022"]["prey"]["Wildebeest"]["weights"]["exponent 1/3"]
    odds = default_run.evidence.query(
        "fit == 'serengeti-refit' and hypothesis == '1/3' and against == '1/2'"
    )["log10_bf"]
    assert third / (1 - third) == pytest.approx(10 ** odds.item())
    np.testing.assert_allclose(found[2], third * found[0] + (1 - third) * found[1])


def test_the_reproduction_table_reports_the_known_discrepancies(default_run):
    table = pd.DataFrame(default_run["reproduction"]).set_index("claim")
    assert not table["note"].str.contains("no result at|No cause").any()
    assert table.loc["Kills per lion-day at K, both solitary", "outcome"] == "reproduced"
    assert list(table.loc["Kills per lion-day at K, both grouped", ["outcome", "ours"]]) == [
        "differs",
        pytest.approx(0.0594, abs=5e-5),
    ]
    assert list(table.filter(like="Buffalo: herd exponent", axis=0)["outcome"]) == [
        "differs",
        "cannot be tested",
    ]


def test_the_findings_say_when_assumptions_decide(default_run, awkward_run):
    assert "not data, decide this for Wildebeest" in repr(default_run)
    assert "Assumed with no uncertainty: capture_time" in repr(awkward_run)
    cases = default_run["systems"]["lions-2022"]["maps"]["cases"]["importance"]["Wildebeest"]
    assert [row["parameter"] for row in cases["ranking"]] == ["preference"]  # c and β are set


def test_a_claims_outcome_follows_the_results():
    claims = Claims(
        claims=[
            {"paper": "p", "claim": "c", "printed": 2, "ours": "rows > name=b", "test": "interval"}
        ]
    )
    for upper, outcome in ((3, "reproduced"), (1.5, "differs")):
        results = {"rows": [{"name": "a"}, {"name": "b", "mean": 1, "lower": 0, "upper": upper}]}
        assert reproduction_table(claims, results)[0]["outcome"] == outcome
    assert reproduction_table(claims, {})[0]["outcome"] == "cannot be tested"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    )
    require(program, "Chromium is not on the path, and CHROMIUM is not set")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program,
            args=["--disable-background-networking", "--disable-component-update"],
        )


def opened(browser, results, width=1280, **options):
    """The page, and a list that gathers anything it should not do."""
    page, faults = (
        browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options),
        [],
    )
    address = (results.path / "report.html").resolve().as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: request.url.startswith((address, "data:")) or faults.append(request.url),
    )
    page.goto(address)
    return page, faults


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("run", ["default_run", "awkward_run"])
def test_the_page_in_a_browser(request, browser, run, width):
    results = request.getfixturevalue(run)
    page, faults = opened(browser, results, width)
    page.wait_for_selector("#viewer")
    page.evaluate("document.querySelectorAll('details').forEach(item => item.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    assert not re.search(r"\b(None|nan|undefined)\b", page.inner_text("body"))

    maps = [
        (system, name) for system, record in results["systems"].items() for name in record["maps"]
    ]
    for position, (system, name) in enumerate(maps):
        stored = results.map(name, system)["probability"].to_numpy()
        prey, scenario = len(stored) // 2, stored.shape[1] - 1
        for control, index in (("map", position), ("prey", prey), ("scenario", scenario)):
            page.select_option(f"#pick-{control}", index=index)
        cells = stored[prey, scenario]
        size = page.evaluate("[map.clientWidth, map.clientHeight]")
        for doubtful in np.argsort(cells.max(axis=0), axis=None)[[0, 30]]:
            x, y = np.unravel_index(doubtful, cells[0].shape)
            page.hover(
                "#map",
                position={
                    "x": (x + 0.5) / cells.shape[1] * size[0],
                    "y": (1 - (y + 0.5) / cells.shape[2]) * size[1],
                },
            )
            shown = re.findall(r"= (\d\.\d{3})", page.inner_text("#readout"))
            assert list(map(float, shown)) == pytest.approx(cells[:, x, y], abs=0.000501)
    assert faults == []


def test_every_figure_is_there_without_javascript_and_in_print(browser, default_run):
    page, _ = opened(browser, default_run, java_script_enabled=False)
    page.emulate_media(media="print")
    images = page.locator("img").all()
    assert len(images) == len(list((default_run.path / "figures").glob("*.png")))
    assert all(image.is_visible() for image in images)
    assert not page.is_visible("#viewer")


def test_nothing_is_clipped_at_the_edge_of_a_figure(default_run, awkward_run):
    for path in [*default_run.path.glob("figures/*.png"), *awkward_run.path.glob("figures/*.png")]:
        image = np.asarray(Image.open(path).convert("L"))
        assert (
            min(edge.min() for edge in (image[0], image[-1], image[:, 0], image[:, -1])) == 255
        ), path.name


def test_names_stay_text(browser, awkward_run, awkward_names):
    page, faults = opened(browser, awkward_run)
    page.wait_for_selector("#viewer")
    assert sorted(page.locator("#pick-prey option").all_text_contents()) == sorted(awkward_names)
    assert set(awkward_names) <= set(page.locator("td").all_text_contents())
    assert faults == []
    for path in awkward_run.path.rglob("*"):
        assert re.fullmatch(r"[\w.-]+", path.name, re.ASCII)
        if path.suffix == ".csv":
            assert (
                not pd.read_csv(path, dtype=str)
                .map(lambda cell: str(cell).startswith("="))
                .any(axis=None)
            ), path
    assert "<script>" not in awkward_run._repr_html_()
    assert set(
        herdlaw.read(awkward_run.path / "data/table/summary.csv").regressions["taxon"]
    ) == set(awkward_names)
    assert set(awkward_run.posterior()["posterior"]["taxon"].to_numpy()) == set(awkward_names)


def test_figures_draw_names_letter_for_letter(awkward_names):
    from herdlaw.report import style
    from herdlaw.report.figures import exponents

    drawn = []
    rows = [
        {"label": name, "plain": {"mean": 0.3, "lower": 0.2, "upper": 0.4}}
        for name in awkward_names[:4]
    ]
    style.export(lambda: drawn.append(exponents.taxa(rows)) or drawn[0], "")
    labels = drawn[0].axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == awkward_names[:4]
    assert not any(label.get_parse_math() for label in labels)


def test_a_rebuilt_report_is_the_same_page(awkward_run, tmp_path):
    shutil.copytree(awkward_run.path, tmp_path, dirs_exist_ok=True)
    (tmp_path / "report.html").unlink()
    assert (
        herdlaw.load(tmp_path).save(tmp_path).read_bytes()
        == (awkward_run.path / "report.html").read_bytes()
    )
