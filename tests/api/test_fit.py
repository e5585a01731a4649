import json

import numpy as np
import polars as pl
import pytest
from lifelines.fitters import ParametricUnivariateFitter

import taskplan
from tests.support.commands import cli_in_process
from tests.support.workspaces import cli, write


@pytest.mark.parametrize(
    ("file", "options", "shape", "scale"),
    [
        ("shockabsorber.csv", {}, 3.16047, 27718.7),
        ("bearingcage.csv", {}, 2.035319, 11792.18),
        ("power_transformer.csv", {}, 3.465974, 81.443),
        ("apr413.csv", {"failed": ["0"]}, 1.7208, 606.528),
    ],
)
def test_published_fits(public_data, file, options, shape, scale):
    figures = taskplan.fit(public_data / "lives" / file, **options)
    assert (figures["weibull_shape"], figures["weibull_scale"]) == pytest.approx((shape, scale), rel=1e-4)


@pytest.mark.slow
def test_a_column_called_censored_is_never_guessed(tmp_path):
    path = write(tmp_path, "lives.csv", "Time,Censored\n10,0\n20,0\n35,0\n40,1\n")
    for options in ((), ("--event", "Censored")):
        done = cli_in_process("fit", path, *options)
        assert done.returncode == 2 and "--failed 0" in done.stderr
    assert json.loads(cli("fit", path, "--failed", "0", "--json").stdout)["failures"] == 3
    assert taskplan.fit(path, censored="0")["failures"] == 1


def test_users_name_their_columns_and_words(tmp_path):
    ours = taskplan.fit(write(tmp_path, "a.csv", "time,event,count\n10.5,1,2\n20,1,1\n35,0,4\n"))
    path = write(tmp_path, "b.csv", "Laufzeit;Befund;Anzahl\n10,5;Riss;2\n20;Bruch;1\n35;ok;4\n")
    theirs = taskplan.fit(path, time="laufzeit", event="Befund", count="Anzahl", failed=["riss", "Bruch"])
    assert theirs["weibull_shape"] == ours["weibull_shape"]
    with pytest.raises(taskplan.InputError, match="Name it with --time"):
        taskplan.fit(path)


def test_every_bad_life_is_reported(tmp_path):
    with pytest.raises(taskplan.InputError) as error:
        taskplan.fit(write(tmp_path, "a.csv", "time,event,entry\n-1,1,\nabc,1,\n5,perhaps,\n5,1,9\n,0,\ninf,0,\n"))
    assert [(problem.row, problem.column) for problem in error.value.problems] == [
        (2, "time"),
        (3, "time"),
        (4, "event"),
        (5, "time"),
        (6, "time"),
        (7, "time"),
    ]


def test_an_unknown_word_is_reported_once(tmp_path):
    with pytest.raises(taskplan.InputError) as error:
        taskplan.fit(write(tmp_path, "a.csv", "time,event\n5,1\n" + "6,worn\n" * 30 + "7,bent\n"))
    worn, bent = error.value.problems
    assert (worn.row, bent.row) == (3, 33)
    assert "29 more rows" in worn.message
    assert "more" not in bent.message


def test_no_failure_gives_valid_json_with_no_plain_fit(tmp_path):
    figures = json.loads(cli_in_process("fit", write(tmp_path, "a.csv", "time,event\n10,0\n20,0\n"), "--json").stdout)
    assert (figures["weibull_shape"], figures["method"]) == (None, "weibayes")
    assert figures["nominal"] > 15


class MixedLaw(ParametricUnivariateFitter):
    _fitted_parameter_names = ("shape", "scale", "random", "early")

    def _cumulative_hazard(self, parameters, times):
        shape, scale, random, early = parameters
        return (times / scale) ** shape + random * times / scale + early * (times / scale) ** 0.5


@pytest.mark.filterwarnings("ignore")
def test_the_mixed_law_matches_lifelines(tmp_path):
    random = np.random.default_rng(0)
    causes = [200 * random.weibull(4, 1500), random.exponential(500, 1500), 1250 * random.weibull(0.5, 1500)]
    ages, leaves = np.min(causes, axis=0), random.uniform(50, 400, 1500)
    lives = pl.DataFrame({"time": np.minimum(ages, leaves), "event": 1 * (ages < leaves)})
    file = write(tmp_path, "a.csv", lives.write_csv(float_scientific=False))
    ours = taskplan.fit(file)
    theirs = MixedLaw().fit(*lives.to_numpy().T, initial_point=np.array([3, 150, 0.3, 0.3]))
    found = [ours[f"mixed_{name}"] for name in MixedLaw._fitted_parameter_names]
    assert found == pytest.approx(theirs.summary["coef"].to_list(), rel=2e-3)
    assert found[:2] == pytest.approx([4, 200], rel=0.15) and ours["method"] == "mixed"
    assert "The mixed law fits better" in cli("fit", file).stdout
