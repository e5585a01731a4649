"""Routines on simulated fleets, where the truth is known."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from taskplan.models.advice.routine_effects import routine_effects
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.tables.columns import dtypes
from taskplan.schemas.tables.inputs import TASKS

START, DAYS = 18000, 1460
AS_OF = date.fromordinal(date(1970, 1, 1).toordinal() + START + DAYS)


def judge(seed, machines=40, every=180, late=1, burst=0, season=0, is_tied=False, other=0, pause=False, drift=0):
    """Unlike machines, on which the routine's findings raise the rate fivefold for two weeks."""
    random, days = np.random.default_rng(seed), np.arange(DAYS)
    jobs, orders, watched = [], [], []
    for name in map(str, range(machines)):
        first = random.integers(10) if is_tied else random.integers(every)
        since = (days - first) % every
        rate = random.gamma(1, 3) / 365 * np.where(since < 14, 5, np.where(since >= (every + 7) / 2, late, 1))
        rate *= np.exp(season * np.sin(2 * np.pi * days / 365) + drift * days / DAYS)
        jobs += [(name, "check", day) for day in days[since == 0]]
        if other:
            jobs += [(name, "wash", day) for day in days[since == 120]]
            rate *= np.where((since >= 120) & (since < 134), other, 1)
        blind = first + every + 20 if pause else DAYS
        rate[blind : blind + 250] = 0
        watched += [(name, 0, blind), *[(name, blind + 250, DAYS)] * pause]
        faults = np.repeat(days, random.poisson(rate))
        repeats = np.repeat(faults, random.geometric(1 / (1 + burst), len(faults)) - 1)
        orders += [(name, day) for day in (*faults, *(repeats + random.integers(10, size=len(repeats))))]

    def frame(rows, *names):
        rows = pl.DataFrame(rows, schema=names, orient="row")
        return rows.with_columns((pl.selectors.numeric() + START).cast(pl.Date))

    tasks = [{"model": "*", "component": name, "renews": "no"} for name in ("check", "wash")]
    fleet = SimpleNamespace(
        settings=Settings(),
        machines=pl.DataFrame({"machine": list(map(str, range(machines))), "model": "pump"}),
        tasks=pl.DataFrame(tasks, schema=dtypes(TASKS)),
    )
    events = frame(jobs, "machine", "component", "date").with_columns(role=pl.lit("job"))
    done = frame(orders, "machine", "date").with_columns(kind=pl.lit("corrective"), orders=1.0)
    found = routine_effects(fleet, events, done, frame(watched, "machine", "since", "until"), AS_OF)
    return found.filter(component="check").row(0, named=True)


IDLE = {
    "plain": {},
    "clustered": {"burst": 3},
    "few machines": {"machines": 5, "burst": 3},
    "seasons": {"season": 1, "every": 365},
    "another routine": {"other": 6},
    "unwatched": {"pause": True},
    "ageing": {"drift": 1.5, "every": 365},
}


@pytest.mark.parametrize("world", IDLE)
def test_an_idle_routine_is_seldom_called_helpful(world):
    assert sum(judge(seed, **IDLE[world])["verdict"] == "helps" for seed in range(40)) <= 4


def test_a_helpful_routine_is_found_with_its_ratio():
    found = [judge(seed, late=1.6) for seed in range(20)]
    assert sum(row["verdict"] == "helps" for row in found) >= 18
    assert np.mean([row["ratio"] for row in found]) == pytest.approx(1.6, rel=0.07)


def test_the_season_does_not_pass_for_help():
    found = judge(0, every=365, is_tied=True, season=-1)
    assert (found["verdict"], found["ratio"]) == ("cannot be told from the season or other routines", None)


def test_thin_and_weekly_routines_get_no_figures():
    assert judge(0, every=7)["verdict"] == "done too often to tell"
    assert judge(0, machines=1, every=1400, late=0)["verdict"] == "too little to tell"


def test_a_log_of_under_two_intervals_gives_no_verdict():
    assert judge(0, machines=200, every=800)["verdict"] == "too little to tell"
