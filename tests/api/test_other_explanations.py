"""What the first screen claims when something else could explain the exponent."""

import pandas as pd
import pytest

import herdlaw
from helpers import cli
from herdlaw import InputError
from herdlaw.report.findings import answers


def first_screen(results):
    return " ".join(finding.text for finding in answers(results.run)[0].findings)


@pytest.mark.slow
def test_weather_withholds_the_verdict_and_the_option_that_is_named_mends_it(outside, tmp_path):
    outside.shared_causes("visibility", 0.5, 0).to_csv(path := tmp_path / "survey.csv", index=False)
    results = herdlaw.fit(path, model="counts", workers=1)
    fit, text = results["fits"]["counts"], first_screen(results)
    rows = {row["comparison"]: row for row in fit["alternatives"]}
    assert rows["as fitted"]["mean"] == fit["exponents"][0]["mean"]
    assert rows["apart from other taxa"]["agrees"] is False
    assert fit["verdicts"][0]["outcome"] == "cannot tell"
    assert "Use --apart-from taxa" in text
    assert not any(words in text for words in ("favour", "lean to", "data fit", "rises", "agrees"))

    cli("fit", path, "--apart-from", "taxa", "--out", tmp_path / "run", "--workers", 1)
    mended = herdlaw.load(tmp_path / "run")
    exponent = mended.run.fits["counts"].exponents[0]
    assert exponent.mean == pytest.approx(0.5, abs=2.5 * exponent.sd)
    assert "within sites, apart from other taxa." in first_screen(mended)
    assert "What else could explain it?" in (mended.path / "report.html").read_text()
    assert (mended.path / "figures/fit-counts-alternatives.pdf").exists()
    with pytest.raises(InputError, match="only the count model"):
        herdlaw.fit(path, apart_from="taxa", workers=1)


def test_a_taxon_with_nearly_all_the_groups_leads_and_a_class_of_one_is_named_for_it():
    def taxon(seed, name, group, **design):
        rows = herdlaw.simulate(seed, taxa=1, transects=4, exponent=0.5, density_sd=1, **design)
        return rows.assign(
            taxon=rows["taxon"].where(rows["taxon"].isna(), name), **{"class": group}
        )

    common, bird = taxon(1, "Kob", "Ungulate", groups=(40, 40)), taxon(2, "Crane", "Bird")
    rare = taxon(3, "Roan", "Ungulate").dropna().drop_duplicates("census").head(4)
    rows = pd.concat([common, bird.dropna(), rare])
    results = herdlaw.fit(rows, model="counts", workers=1)
    leads = [finding.lead for finding in answers(results.run)[0].findings[:2]]
    assert [lead.partition(":")[0] for lead in leads] == ["Crane", "Kob"]
    noise = {row.name: row.shuffle_mean for row in results.run.data["table"].shuffle}
    assert f"for Kob, and noise alone would give {noise['Kob']:.2f}" in first_screen(results)
    assert noise["Roan"] > 0.9
    assert noise["Ungulate"] - noise["Kob"] < 0.3 * (noise["Roan"] - noise["Kob"])
