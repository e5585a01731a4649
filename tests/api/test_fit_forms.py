import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter, WeibullFitter

import taskplan
from tests.support.commands import cli_in_process
from tests.support.workspaces import write

ENGINES = {"unit": "System", "failed": "-1"}


def plain(figures):
    return figures["weibull_shape"], figures["weibull_scale"]


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("lives/cracks.csv", {"upper": "days", "count": "fail", "inspected": 167}, (1.48477, 2182.0)),
        ("repairable/engines.csv", ENGINES | {"repaired": True}, (2.15133, 16777.7)),
        ("repairable/engines.csv", ENGINES, (2.15133, 16777.7)),
        ("repairable/engines.csv", ENGINES | {"replaced": True}, (1.975, 13994)),
        ("repairable/valve_seats.csv", {"unit": "id", "repaired": True}, (1.3996, 553.64)),
    ],
)
def test_published_fits(public_data, tmp_path, file, options, expected):
    figures = taskplan.fit(public_data / file, **options, plot=tmp_path / "fit.html")
    assert plain(figures) == pytest.approx(expected, rel=3e-4)
    assert ("Mean cumulative failures" in (tmp_path / "fit.html").read_text()) == ("trend" in figures)


def test_the_published_regression(public_data):
    figures = taskplan.fit(public_data / "lives/capacitor.csv", covariates=["temperature", "voltage"])
    slopes = [effect["estimate"] for effect in figures["regression"]["coefficients"].values()]
    ours = [figures["weibull_shape"], figures["regression"]["intercept"], *slopes]
    assert ours == pytest.approx([2.7487, 13.40702, -0.0289047, -0.0059108], rel=1e-4)


def test_regression_on_inspections_agrees_with_lifelines(tmp_path):
    random = np.random.default_rng(0)
    load, is_b = random.normal(50, 10, 300).round(1), random.random(300) < 0.3
    lower = np.minimum(np.exp(7 - 0.02 * load + 0.5 * is_b) * random.weibull(2, 300) // 100 * 100, 600)
    lives = pd.DataFrame({"lower": lower, "upper": np.where(lower < 600, lower + 100, np.inf), "load": load})
    lives.assign(make=np.where(is_b, "b", "a")).to_csv(tmp_path / "a.csv", index=False)
    ours = taskplan.fit(tmp_path / "a.csv", covariates=["load", "make"])["regression"]["coefficients"]
    lives = lives.assign(b=is_b * 1.0, lower=np.maximum(lower, 1e-9))
    theirs = WeibullAFTFitter(alpha=0.1).fit_interval_censoring(lives, "lower", "upper").summary.loc["lambda_"]
    for term, name in (("load", "load"), ("make = b", "b")):
        expected = theirs.loc[name, ["coef", "coef lower 90%", "coef upper 90%"]].tolist()
        assert [ours[term][end] for end in ("estimate", "low", "high")] == pytest.approx(expected, rel=2e-3)


def test_all_failures_and_b10_agree_with_lifelines(tmp_path):
    path = write(tmp_path, "a.csv", "hours\n210\n340\n455\n610\n880\n")
    with pytest.raises(taskplan.InputError, match="--all-failed"):
        taskplan.fit(path)
    ours, theirs = taskplan.fit(path, all_failed=True), WeibullFitter().fit([210, 340, 455, 610, 880])
    expected = (theirs.rho_, theirs.lambda_, theirs.percentile(0.9))
    assert (*plain(ours), ours["weibull_b10"]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"lower": "lower", "upper": "upper"}, {"time": "upper", "failed": ["Left", "Interval"], "censored": "Right"}],
)
def test_kinds_of_censoring_in_words(tmp_path, options):
    rows = "lower,upper,event,count\n0,2,Left,3\n2,4,Interval,4\n4,6,Interval,5\n6,6,Right,88\n"
    assert plain(taskplan.fit(write(tmp_path, "a.csv", rows), **options)) == pytest.approx((1.330, 28.18), rel=1e-3)


@pytest.mark.parametrize(("header", "counts", "suspensions"), [("units", (1, 1, 200), 200), ("number", (1, 2, 3), 1)])
def test_letter_codes_and_counts_but_not_row_numbers(tmp_path, header, counts, suspensions):
    rows = "time,censor code,{}\n400,F,{}\n700,F,{}\n900,C,{}\n".format(header, *counts)
    figures = taskplan.fit(write(tmp_path, "a.csv", rows))
    assert (figures["failures"], figures["suspensions"]) == (2, suspensions)


def test_cumulative_ages_are_noticed_and_judged(tmp_path):
    rows = [f"{unit},{age + unit},{int(age < 450)}\n" for unit in range(1, 7) for age in (100, 200, 300, 400, 450)]
    path = write(tmp_path, "a.csv", "id,time,status\n" + "".join(rows))
    assert "--unit 'id'" in taskplan.fit(path)["notes"][0]
    figures = taskplan.fit(path, unit="id")
    assert (figures["on_failure"], figures["nominal"]) == ("replaced", pytest.approx(100, rel=0.02))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("lower,upper\n5,3\n1,2\n", {}, "before the lower end"),
        ("lower,upper\n0,3\n3,\n", {}, "settle no Weibull fit"),
        ("days,n\n5,3\n9,4\n", {"upper": "days", "inspected": 6}, "7 failures among 6"),
        ("time,event\n5,1\n", {"repaired": True}, "Add --unit"),
        ("time,event,x\n5,1,a\n7,1,a\n9,0,b\n", {"covariates": "x"}, "nothing with 'b' failed"),
        ("time,event,x\n5,1,1\n7,1,2\n9,0,oops\n", {"covariates": "x"}, "is not a number"),
        ("time,event,x,y\n5,1,1,2\n9,1,2,4\n7,1,3,6\n4,1,4,8\n", {"covariates": ["x", "y"]}, "follow from each other"),
        ("time,event\n5,1\n", {"plot": "a.csv"}, "ends in .html"),
    ],
)
def test_refusals(tmp_path, rows, options, message):
    with pytest.raises(taskplan.InputError, match=message):
        taskplan.fit(write(tmp_path, "a.csv", rows), **options)


def test_the_command_shows_effects_and_saves_its_plot(tmp_path):
    path = write(tmp_path, "a.csv", "id,time,make\n1,5,a\n1,9,a\n1,11,a\n2,12,<b>\n2,19,<b>\n")
    options = ("--all-failed", "--unit", "id", "--repaired", "--covariate", "make", "--plot", tmp_path / "a.html")
    shown = cli_in_process("fit", path, *options).stdout
    assert all(words in shown for words in ("B10", "make = <b>", "Laplace"))
    assert "Weibull probability plot" in (tmp_path / "a.html").read_text()
