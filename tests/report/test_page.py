"""The page, as a browser shows it."""

import os
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import herdlaw
from helpers import require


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
    assert (results.path / "report.html").stat().st_size < 4e6
    assert faults == []


def asked(page):
    """The page's three probabilities, and the arguments of the command that it offers."""
    words = shlex.split(page.inner_text("#question"))
    options = list(zip(words[3::2], words[4::2], strict=True))
    settings = (value.split("=") for flag, value in options if flag == "--at")
    question = {flag[2:]: value for flag, value in options if flag != "--at"}
    shown = re.findall(r"= (\d\.\d{3})", page.inner_text("#readout"))
    return list(map(float, shown)), {name: float(value) for name, value in settings}, question


@pytest.mark.parametrize(
    ("prey", "scenario"),
    [("Zebra", "both"), ("Buffalo", "prey"), ("Topi", "predators"), ("Warthog", "baseline (mara)")],
)
@pytest.mark.slow
def test_the_sliders_give_the_probabilities_that_python_does(browser, default_run, prey, scenario):
    page, faults = opened(browser, default_run)
    page.select_option("#pick-prey", label=prey)
    page.select_option("#pick-scenario", scenario)
    stored = default_run.stability(system="lions-2022", prey=prey, scenario=scenario)
    outcomes = ["stable", "unstable", "unsustainable"]
    assert asked(page)[0] == pytest.approx(list(stored.loc[0, outcomes]), abs=0.000501)

    (draws,) = (item for item in default_run.community("lions-2022") if item.name == prey)
    answers, moved = set(), []
    for number, slider in enumerate(page.locator("#sliders input:enabled").all()):
        slider.press("PageDown" if number == 1 else "PageUp" if number == 0 else "ArrowRight")
        moved.append(slider.get_attribute("id").removeprefix("set-"))
        shown, changes, question = asked(page)
        assert list(changes) == moved
        assert question == {"system": "lions-2022", "prey": prey, "scenario": scenario}
        expected = draws.at(scenario, changes).probability
        assert shown == pytest.approx([expected[name] for name in outcomes], abs=0.000501)
        answers.add(tuple(shown))
    assert len(answers) > 3
    assert {"preference", "success", "capture_time", "herd_size_effect"} <= set(moved)
    page.click("#reset")
    assert asked(page)[1] == {}
    assert faults == []


@pytest.mark.parametrize("prey", ["Zebra", "Buffalo"])  # some of the buffalo's draws have β ≤ 0
def test_the_live_map_is_coloured_as_python_classifies(browser, default_run, prey):
    page, _ = opened(browser, default_run)
    page.select_option("#pick-prey", label=prey)
    page.select_option("#pick-layer", label="P(stable), dark is high")
    page.locator("#set-herd_size_effect").press("PageDown")
    changes, ends = asked(page)[1], {}
    for name in ("carrying_capacity", "mortality"):
        for key in ("Home", "End"):
            page.locator(f"#set-{name}").press(key)
            ends.setdefault(name, []).append(asked(page)[1][name])
    # The top left pixel of a cell is never hatched.
    reds = page.evaluate(
        "[...map.getContext('2d').getImageData(0, 0, map.width, map.height).data]"
        ".filter((_, index) => index % 4 == 0)"
    )
    drawn = (255 - np.reshape(reds, (400, 600))[::5, ::5][::-1].T) / (255 - 47)
    axes = {
        name: np.geomspace(*ends[name], 2 * cells + 1)[1::2]
        for name, cells in zip(ends, drawn.shape, strict=True)
    }
    (draws,) = (item for item in default_run.community("lions-2022") if item.name == prey)
    expected = draws.map("both", axes, changes)[1]
    assert expected.max() > 0.2
    np.testing.assert_allclose(drawn, expected, atol=0.015)  # the ends were read to three figures


def test_every_figure_is_there_without_javascript_and_in_print(browser, default_run):
    page, _ = opened(browser, default_run, java_script_enabled=False)
    page.emulate_media(media="print")
    images = page.locator("img").all()
    assert len(images) == len(list((default_run.path / "figures").glob("*.png")))
    assert all(image.is_visible() for image in images)
    assert not page.is_visible("#viewer")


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


def test_a_rebuilt_report_is_the_same_page(awkward_run, tmp_path):
    shutil.copytree(awkward_run.path, tmp_path, dirs_exist_ok=True)
    (tmp_path / "report.html").unlink()
    assert (
        herdlaw.load(tmp_path).save(tmp_path).read_bytes()
        == (awkward_run.path / "report.html").read_bytes()
    )


def test_the_report_opens_folded_and_a_badge_unfolds_its_section(browser, default_run):
    page, faults = opened(browser, default_run)
    page.wait_for_selector("#viewer")
    assert page.evaluate("document.documentElement.scrollHeight") < 9000
    assert not page.is_visible("#diagnostics table")
    page.click(".badges a[href='#diagnostics']")
    assert page.is_visible("#diagnostics table")
    assert not faults
