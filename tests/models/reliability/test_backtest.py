from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from taskplan.cli.show.lives import show_backtest
from taskplan.models.reliability.fleet.backtest import backtest
from tests.support.fleets import events_of, failure_days, fleet_of, record
from tests.support.workspaces import day

LOG_DAYS = 730


def simulated(scales, size, *, shape=1, is_new=False, seed=0):
    """A backtest of one year, for models of `size` machines, and the records."""
    random, models = np.random.default_rng(seed), [f"m{number}" for number in range(len(scales))]
    machines = {f"{model}-{n}": scale for model, scale in zip(models, scales, strict=True) for n in range(size)}
    fleet = fleet_of(machines, day(-LOG_DAYS) if is_new else None, failures_recorded_from=day(-LOG_DAYS))
    fleet = replace(
        fleet,
        machines=fleet.machines.with_columns(model=pl.col("machine").str.split("-").list.first()),
        tasks=pl.concat(fleet.tasks.with_columns(model=pl.lit(model)) for model in models),
    )
    records = [
        record(offset, machine)
        for machine, scale in machines.items()
        for offset in failure_days(random, shape, scale, -LOG_DAYS, 365)
    ]
    return backtest(fleet, events_of(fleet, records), day(0), day(365)), records


@pytest.mark.parametrize("is_new", [True, False])
def test_years_without_a_failure_pull_a_borrowed_rate_down(is_new):
    table, _ = simulated([200, 1e9], 15, is_new=is_new)
    bad, sound, _ = table["forecast_failures"]
    # No failure in two years rules out more than 1.5 a year, at 95%.
    assert bad > 15
    assert 0.05 < sound < 1.5


@pytest.mark.parametrize(("is_new", "shape", "scale"), [(True, 2.5, 1650), (False, 1, 6000)])
def test_models_that_never_failed_lend_too(is_new, shape, scale):
    """New parts get the usual wear-out here, as a few early failures could not show another."""
    tables = [simulated([scale] * 12, 5, shape=shape, is_new=is_new, seed=seed)[0].head(-1) for seed in range(12)]
    third_year = 60 * ((1095 / scale) ** shape - (730 / scale) ** shape)
    assert pl.concat(tables)["forecast_failures"].sum() / 12 == pytest.approx(third_year, rel=0.4)


def test_rows_that_cannot_tell_say_so_and_stay_out_of_the_total():
    table, records = simulated([200, 200, 1e9, 1e9], 15)
    assert table["in_total"].to_list() == [True, True, False, False, None]
    assert table["verdict"][2:4].to_list() == ["too little to tell"] * 2
    assert table["forecast_failures"].is_between(table["forecast_low"], table["forecast_high"]).all()
    assert table["forecast_failures"][-1] == pytest.approx(table["forecast_failures"][:2].sum())
    last_year = {(each["machine"], each["date"]) for each in records if day(-365) < each["date"] <= day(0)}
    assert table["same_as_last_year"][-1] == len(last_year)


def test_the_answer_is_short_however_many_estimates(capsys):
    table, _ = simulated([200], 15)
    rows = pl.concat([table.head(1)] * 500).with_columns(component=pl.lit("long name " * 20), model=pl.lit("a b " * 20))
    show_backtest(pl.concat([rows, table.tail(1)]), Path("plant"))
    assert 100 < len(capsys.readouterr().out.split()) <= 350
