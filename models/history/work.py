"""All the work in the log, machine by machine: last year's sums, and next year's if it goes on as it lately has."""

import math
from datetime import date, timedelta

import polars as pl

from taskplan.models.history.observation_windows import ObservationWindows
from taskplan.models.history.parts import COMPONENT, list_components
from taskplan.models.history.services import IS_ROUTINE
from taskplan.schemas.tables.inputs import Fleet

OTHER_WORK = "other work"
YEAR_DAYS = 365
KIND_OF_WORK = ["work", "kind", "is_aside"]
"""Work `is_aside` if no plan changes it: other work, and looks at a part that neither replace it nor follow its failure."""

_HALF_LIFE_DAYS = 240
"""Real logs drift, as machines age and crews change. Of the spans tried on them, this forecast best."""
_HALF_LIVES_READ = 8
_LEAST_YEARS = 1 / 12
"""A log of a few days counts as a month, so that one order does not become hundreds."""
_LATELY_DAYS, _WOUND_DOWN_SHARE, _LEAST_ORDERS_TO_WIND_DOWN = 182, 0.1, 20
"""A machine has wound down if this half year had under a tenth of the orders that it had a year before: far beyond chance."""
_LEAST_SPREAD = 0.05
"""The least relative variance between machines' rates, or models': none are taken as exactly alike."""
_ORDERS_FOR_OWN_COST = 10
"""Single orders differ widely in cost, so a machine's own mean counts for half only after this many."""


def list_orders(records: pl.DataFrame) -> pl.DataFrame:
    """The records of work done as `orders`: 1 for each row of an export, shared among the components that it names.

    `records` are in the order of file and row, and say whether each is `repeated` and `is_planned`.
    """
    records = records.select(
        "date", *COMPONENT, "kind", "effect", "cost", "file", "sheet", "row", "repeated", "is_planned"
    )
    is_done = records["kind"].is_not_null() & ~records["repeated"]
    records = records if is_done.all() else records.filter(is_done)
    row, sheet = pl.col("row"), pl.col("sheet").to_physical()
    goes_on = row.eq_missing(row.shift()) & sheet.eq_missing(sheet.shift())
    goes_on &= pl.col("file").eq_missing(pl.col("file").shift())
    has_shares = records.select(goes_on.any()).item()
    orders = 1 / pl.len().over((~goes_on).cum_sum()) if has_shares else pl.lit(1)
    component = pl.when("is_planned").then("component")
    return records.select("date", "machine", component, "kind", "effect", "cost", orders=orders.cast(pl.Float32))


def list_failure_codes(records: pl.DataFrame, counts: pl.Expr) -> pl.DataFrame | None:
    """The `failure_code` of each machine, component and date, among the records that count. None where there are none."""
    if not records["failure_code"].count():
        return None
    coded = records.select(*COMPONENT, "date", "failure_code", counts=counts & (pl.col("kind") == "corrective"))
    coded = coded.filter("counts").drop_nulls().cast(dict.fromkeys((*COMPONENT, "failure_code"), pl.String))
    return coded.group_by(*COMPONENT, "date").agg(pl.col("failure_code").unique().sort().str.join(" | "))


def forecast_work(fleet: Fleet, orders: pl.DataFrame, watches: ObservationWindows, as_of: date) -> pl.DataFrame:
    """A row for each `machine` and `KIND_OF_WORK`, with its `recorded_orders` and `recorded_cost` in the year before
    `as_of`, its `forecast_orders` in the year after from `years` of log, and their `cost_per_order`.

    A cost is null where the log never gives one for that work. Orders on no known machine have a null one.
    """
    machines = _logged_spans(fleet.machines, watches, as_of)
    tasks = list_components(fleet.machines, fleet.tasks, "renews").select(*COMPONENT, is_routine=IS_ROUTINE)
    sums = _sum_orders(orders, machines, as_of).join(tasks, on=COMPONENT, how="left")
    is_aside = pl.when("is_routine").then(pl.col("kind") == "corrective").otherwise("is_look")
    sums = sums.group_by(
        "machine",
        "kind",
        work=pl.col("component").fill_null(OTHER_WORK),
        is_aside=is_aside | pl.col("component").is_null(),
    ).agg(pl.selectors.numeric().sum())
    possible = pl.concat(
        [tasks.select("machine", work="component"), machines.select("machine", work=pl.lit(OTHER_WORK))]
    ).join(sums.select(KIND_OF_WORK).unique(), on="work")
    rows = (
        possible.join(sums, on=["machine", *KIND_OF_WORK], how="full", coalesce=True)
        .with_columns(pl.selectors.numeric().fill_null(0))
        .join(machines, on="machine", how="left", nulls_equal=True)
        .sort("machine", *KIND_OF_WORK)
    )
    cost, count, has_costs = (
        pl.col("recent_cost"),
        pl.col("recent_orders"),
        pl.col("costed").sum().over("work", "kind") > 0,
    )
    usual_cost = (cost.sum() / count.sum()).over(KIND_OF_WORK).fill_nan(0)
    return _with_rates(rows).select(
        "site",
        "machine",
        *KIND_OF_WORK,
        "recorded_orders",
        pl.col("years").round(3),
        recorded_cost=pl.when(has_costs).then("recorded_cost"),
        # To four digits, so that the order of the sums changes no plan.
        forecast_orders=(pl.col("rate") * pl.col("coming_share")).round_sig_figs(4),
        cost_per_order=pl.when(has_costs)
        .then((cost + _ORDERS_FOR_OWN_COST * usual_cost) / (count + _ORDERS_FOR_OWN_COST))
        .round_sig_figs(4),
    )


def _logged_spans(machines: pl.DataFrame, watches: ObservationWindows, as_of: date) -> pl.DataFrame:
    """Each machine's `since` and `until` in the log, its `years` there by weight, and its `coming_share` of next year.

    A last row, with no machine, spans the whole log.
    """
    spans = watches.periods.group_by("machine").agg(pl.col("since").min(), pl.col("until").max())
    rows = machines.select("machine", "site", "model", "installed_on", "retired_on").join(spans, "machine", "left")
    rows = pl.concat([rows, spans.select(pl.col("since").min(), pl.col("until").max())], how="diagonal")
    log_start = pl.max_horizontal(pl.col("since").min().over("site"), "installed_on")
    rows = rows.with_columns(
        pl.col("since").fill_null(log_start).fill_null(as_of), until=pl.col("until").max().over("site").fill_null(as_of)
    )
    # A machine that has left service tells of its model only up to then.
    is_silent = pl.col("machine").is_in(watches.machines_that("ended")).fill_null(False)
    rows = rows.join(spans.select("machine", last_seen="until"), "machine", "left")
    last_day = pl.min_horizontal("until", "retired_on", pl.when(is_silent).then("last_seen"))
    years = (_weight(last_day) - _weight(pl.col("since"))).clip(0) * _HALF_LIFE_DAYS / math.log(2) / YEAR_DAYS
    next_year = pl.lit(as_of + timedelta(YEAR_DAYS))
    years = pl.when(years > 0).then(years.clip(_LEAST_YEARS)).otherwise(_LEAST_YEARS * (pl.col("since") <= last_day))
    coming_days = pl.min_horizontal("retired_on", next_year) - pl.max_horizontal("installed_on", pl.lit(as_of))
    coming_share = pl.when(is_silent).then(0).otherwise(coming_days.dt.total_days().clip(0) / YEAR_DAYS)
    return rows.select("machine", "site", "model", "since", "until", years=years, coming_share=coming_share)


def _weight(day: pl.Expr) -> pl.Expr:
    """Age counts from the log's end, so that an old export still forecasts."""
    return 0.5 ** ((pl.col("until") - day).dt.total_days() / _HALF_LIFE_DAYS)


def _sum_orders(orders: pl.DataFrame, machines: pl.DataFrame, as_of: date) -> pl.DataFrame:
    day, effect, cost = pl.col("date"), pl.col("effect"), pl.col("cost").fill_null(0)
    first_day = pl.lit(machines["until"].min()) - timedelta(_HALF_LIVES_READ * _HALF_LIFE_DAYS)
    is_last_year = day.is_between(as_of - timedelta(YEAR_DAYS), as_of, "left")
    weight = _weight(day).clip(0, 1) * (day >= pl.col("since"))
    days_ago = (pl.col("until") - day).dt.total_days()
    spans = machines.select(pl.col("machine").cast(orders.schema["machine"]), "since", "until")
    return (
        orders.lazy()
        .filter(day.is_between(first_day, as_of))
        .join(spans.lazy(), on="machine", nulls_equal=True)
        .group_by(
            *COMPONENT,
            "kind",
            is_look=effect.eq_missing("inspected") | (effect.eq_missing("repaired") & (pl.col("kind") == "preventive")),
        )
        .agg(
            recorded_orders=(pl.col("orders").cast(pl.Float64) * is_last_year).sum().round(4),
            recorded_cost=(cost * is_last_year).sum().round(2),
            recent_orders=(pl.col("orders") * weight).sum(),
            recent_cost=(cost * weight).sum(),
            costed=(cost != 0).sum(),
            lately=(days_ago < _LATELY_DAYS).sum(),
            year_before=(days_ago - YEAR_DAYS).is_between(0, _LATELY_DAYS, "left").sum(),
        )
        .cast(dict.fromkeys((*COMPONENT, "kind"), pl.String))
        .collect(engine="streaming")
    )


def _with_rates(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each `rate` a year: the fleet's, scaled in turn for the model, for the machine, and for this work on it."""
    count, years = pl.col("recent_orders"), pl.col("years").clip(1e-9)
    # Orders on no known machine are a fleet of their own.
    rows = rows.with_columns(is_known=pl.col("machine").is_not_null())
    rows = rows.with_columns(rate=(count.sum() / years.sum()).over(*KIND_OF_WORK, "is_known"))
    for units, among in (
        ([*KIND_OF_WORK, "model"], KIND_OF_WORK),
        (["kind", "machine"], ["kind"]),
        ([*KIND_OF_WORK, "machine"], KIND_OF_WORK),
    ):
        sums = rows.group_by(units, maintain_order=True).agg(count.sum(), expected=(pl.col("rate") * years).sum())
        factors = sums.select(*units, factor=_factor(count, pl.col("expected")).over(among))
        rows = rows.join(factors, on=units, nulls_equal=True, maintain_order="left")
        rows = rows.with_columns(pl.col("rate") * pl.col("factor")).drop("factor")
    # Slow forgetting would miss a machine that has all but stopped. The year before tells that from a quiet season.
    lately, before = (pl.col(name).sum().over("machine") for name in ("lately", "year_before"))
    has_wound_down = (before >= _LEAST_ORDERS_TO_WIND_DOWN) & (lately < _WOUND_DOWN_SHARE * before)
    share = (lately * YEAR_DAYS / _LATELY_DAYS / pl.col("rate").sum().over("machine")).clip(0, 1)
    return rows.with_columns(pl.col("rate") * pl.when(has_wound_down).then(share).otherwise(1))


def _factor(count: pl.Expr, expected: pl.Expr) -> pl.Expr:
    """Each count over what was expected, drawn toward 1: a gamma-Poisson mean, whose variance is the scatter beyond chance."""
    spread = ((count - expected) ** 2 - expected).sum() / (expected**2).sum().clip(1e-9)
    prior_orders = 1 / spread.clip(_LEAST_SPREAD)
    return (count + prior_orders) / (expected + prior_orders)
