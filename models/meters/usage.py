"""How much each machine has been used, and will be, by its meter readings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from taskplan.models.meters.faults import SERIES, clean_readings, name_readings
from taskplan.models.meters.seasons import QUIET_PACE, as_use_curve, find_seasons, mean_pace
from taskplan.models.meters.use_curves import LEAST_DAYS, RECENT_DAYS, YEAR_DAYS, Curves
from taskplan.schemas.findings import Finding, about
from taskplan.schemas.wording import counted, examples

UNNAMED_METER = "meter"
_PLAUSIBLE_FACTOR = 2.5
"""How far the rate from installation to the first reading may be from the later one."""
_RATES = {
    "machine": pl.String,
    "meter": pl.String,
    "rate_per_day": pl.Float64,
    "rate_basis": pl.String,
    "first_read_on": pl.Date,
    "last_read_on": pl.Date,
    "use_curve": pl.String,
    "recent_pace": pl.Float64,
    "unread_pace": pl.Float64,
}


@dataclass(frozen=True)
class Usage:
    """The use of every machine on every meter that has usable readings."""

    meters: list[str]
    rates: pl.DataFrame
    """For each machine and meter: `rate_per_day`, `rate_basis`, `first_read_on` and `last_read_on`.

    With seasons, the rate is the year's mean and there is a `use_curve`. They expect the `recent_pace` over the last four
    weeks read, and the `unread_pace` since.
    """
    usual_rates: dict[str, float]
    """The median rate a day of the machines that work."""
    findings: tuple[Finding, ...]
    _curves: Curves | None = field(default=None, repr=False)
    """One series for each row of `rates`, which holds one meter after another."""
    _at_jobs: pl.DataFrame | None = field(default=None, repr=False)

    def at(self, rows: pl.DataFrame, day: str) -> pl.Series:
        """The cumulative use of each row's `machine` and `meter` on its `day`. Only differences mean anything.

        It is null where the row has no day, or a machine or meter that is not in `rates`.
        """
        if self._curves is None:
            return pl.repeat(None, rows.height, dtype=pl.Float64, eager=True).alias("use")
        machines = self.rates["machine"].head(self.rates.height // len(self.meters))

        def place(column: str, names: Sequence[str] | pl.Series) -> pl.Expr:
            return pl.col(column).cast(pl.String).cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int64)

        series, days = rows.select(
            series=place("meter", self.meters) * len(machines) + place("machine", machines),
            day=pl.col(day).cast(pl.Date).cast(pl.Int64),
        )
        use = pl.Series("use", self._curves.at(series.fill_null(0).to_numpy(), days.fill_null(0).to_numpy()))
        if self._at_jobs is not None and self._at_jobs.height:
            asked = rows.select(pl.col(SERIES).cast(pl.String), day=days)
            use = asked.join(self._at_jobs, on=asked.columns, how="left", maintain_order="left")["use"].fill_null(use)
        return use.set(series.is_null() | days.is_null(), None)

    def rate(self, rows: pl.DataFrame, start: pl.Expr, end: pl.Expr) -> pl.Series:
        """Each row's mean use a day between two dates. Null if they begin before its `first_read_on`."""
        rows = rows.with_columns(start=pl.when(start >= pl.col("first_read_on")).then(start), end=end)
        return ((self.at(rows, "end") - self.at(rows, "start")) / (rows["end"] - rows["start"]).dt.total_days()).round(
            9
        )


def build_usage(
    readings: pl.DataFrame,
    machines: pl.DataFrame,
    meters: Sequence[str],
    as_of: date,
    needed: pl.DataFrame | None = None,
) -> Usage:
    """Clean the readings up to `as_of`, and forecast each machine's rate.

    `meters` are those that tasks name. With `needed`, only a `machine` and `meter` listed there is warned of as guessed.
    """
    seen = readings.filter(pl.col("date") <= as_of, pl.col("machine").is_in(machines["machine"].implode()))
    if seen.is_empty():
        return without_readings(_warn_of_unread(meters, []))
    named = _name_meters(seen.with_columns(day=pl.col("date").cast(pl.Int64)), meters)
    findings = name_readings(
        named.filter(pl.col("meter").is_null()),
        "check",
        "meter_unnamed",
        "left out, as it is not clear which meter was read",
        "Name it in a `meter` column, or under `meter` in a [[sources]] entry.",
    )
    points, faults, at_jobs = clean_readings(named.drop_nulls("meter"))
    today = (as_of - date(1970, 1, 1)).days
    found = sorted(points["meter"].unique())
    if not found:
        return without_readings(findings + faults + _warn_of_unread(meters, []))
    table, curves = _measure(points, machines, found, today)
    usable = sorted(table.filter(pl.col("lifetime") > 0)["meter"].unique())
    findings += faults + _warn_of_unread([*meters, *found], usable)
    if not usable:
        return without_readings(findings)
    if usable != found:
        table, curves = _measure(points, machines, usable, today)
    table = _with_seasons(_with_rates(table, today), curves, as_of)
    curves.extend(table["rate_before"].to_numpy(), (table["rate_per_day"] * table["unread_pace"]).to_numpy())
    usual = dict(table.select("meter", "fleet_rate").unique(maintain_order=True).rows())
    findings += _warn_of_guesses(_among(table, needed), as_of)
    at_jobs = at_jobs.with_columns(pl.col(SERIES).cast(pl.String))
    return Usage(usable, table.select(*_RATES), usual, tuple(findings), curves, at_jobs)


def _with_seasons(table: pl.DataFrame, curves: Curves, as_of: date) -> pl.DataFrame:
    today, rows = (as_of - date(1970, 1, 1)).days, []
    for series, paces in find_seasons(table, curves).items():
        last = int(curves.last_day[series])
        spans = (last - RECENT_DAYS, RECENT_DAYS), (last - LEAST_DAYS, LEAST_DAYS), (last, today - last)
        rows.append((series, as_use_curve(paces, as_of), *(mean_pace(paces, *span) for span in spans)))
    means = dict.fromkeys(("quarter_pace", "recent_pace", "unread_pace"), pl.Float64)
    seasons = pl.DataFrame(rows, {"series": pl.UInt32, "use_curve": pl.String, **means}, orient="row")
    table = table.join(seasons, on="series", how="left", maintain_order="left").with_columns(
        pl.col(*means).fill_null(1)
    )
    # Where use has changed, the forecast is the last quarter's rate, which holds that quarter's season.
    rate = pl.col("rate_per_day")
    is_of_quarter = pl.col("use_curve").is_not_null() & (rate == pl.col("forecast")) & (rate != pl.col("last_year"))
    # A quiet quarter says too little of the year.
    level = pl.when(pl.col("quarter_pace") >= QUIET_PACE).then(rate / pl.col("quarter_pace")).otherwise("last_year")
    return table.with_columns(rate_per_day=pl.when(is_of_quarter).then(level).otherwise(rate))


def _among(table: pl.DataFrame, needed: pl.DataFrame | None) -> pl.DataFrame:
    if needed is None:
        return table
    series = [pl.col("machine").cast(pl.String), pl.col("meter").cast(pl.String).str.to_lowercase()]
    return table.join(needed, on=series, how="semi", maintain_order="left")


def without_readings(findings: list[Finding]) -> Usage:
    return Usage([], pl.DataFrame(schema=_RATES), {}, tuple(findings))


def _name_meters(readings: pl.DataFrame, meters: Sequence[str]) -> pl.DataFrame:
    """Spell each meter one way, and name the unnamed. Null where that is ambiguous."""
    written = sorted(set(readings["meter"].drop_nulls().unique()) - {""})
    spelt = {name.casefold(): name for name in reversed([*meters, *written])}
    names = {name: spelt[name.casefold()] for name in written}
    meter = pl.col("meter")
    readings = readings.with_columns(pl.when(meter != "").then(meter.replace(names) if names else meter))
    if len({name.casefold() for name in meters}) == 1:
        return readings.with_columns(meter.fill_null(meters[0]))
    if len(spelt) <= 1:
        return readings.with_columns(meter.fill_null(next(iter(spelt.values()), UNNAMED_METER)))
    only = pl.when(meter.drop_nulls().n_unique() == 1).then(meter.drop_nulls().first()).over("machine")
    return readings.with_columns(meter.fill_null(only))


def _measure(
    points: pl.DataFrame, machines: pl.DataFrame, meters: list[str], today: int
) -> tuple[pl.DataFrame, Curves]:
    """A row and a curve for each meter and machine, with the rates that its own readings show."""
    table = pl.DataFrame({"meter": meters}).join(machines, how="cross", maintain_order="left_right")
    table = table.with_row_index("series")
    points = points.join(table.select(*SERIES, "series"), on=SERIES).select("series", "day", "use")
    table = table.with_columns(is_read=pl.col("series").is_in(points["series"].unique().implode()))
    unread = table.filter(~pl.col("is_read")).select("series", day=pl.lit(today, pl.Int64), use=0.0)
    points = pl.concat([points, unread]).sort("series", "day")
    read = Curves(points)
    table = table.with_columns(
        first_day=read.first_day,
        last_day=read.last_day,
        read_days=read.span_days,
        gap_days=read.span_days / np.maximum(read.points - 1, 1),
        forecast=read.forecast(),
        early=read.rate(read.first_day, read.first_day + YEAR_DAYS),
        first_use=read.first_use,
        unread_days=pl.Series(read.first_day) - pl.col("installed_on").cast(pl.Int64),
    )
    shown = pl.when(pl.col("read_days") >= LEAST_DAYS, pl.col("early") > 0).then("early")
    implied = pl.col("first_use") / pl.col("unread_days")
    ratio = implied / pl.coalesce(shown, shown.median().over("meter", "model"), shown.median().over("meter"), implied)
    from_new = table.filter(
        "is_read", pl.col("unread_days") > 0, ratio.is_between(1 / _PLAUSIBLE_FACTOR, _PLAUSIBLE_FACTOR)
    )
    starts = from_new.select("series", day=pl.col("installed_on").cast(pl.Int64), use=0.0)
    curves = Curves(pl.concat([starts, points]).sort("series", "day")) if starts.height else read
    return table.with_columns(
        known_days=curves.span_days,
        lifetime=curves.rate(curves.first_day, curves.last_day),
        last_year=curves.rate(curves.last_day - YEAR_DAYS, curves.last_day),
    ), curves


def _with_rates(table: pl.DataFrame, today: int) -> pl.DataFrame:
    """Choose each rate: from recent readings, else the machine's older ones, else its model's, else the fleet's."""

    def positive(name: str) -> pl.Expr:
        return pl.when(pl.col(name) > 0).then(name)

    is_long = pl.col("known_days") >= LEAST_DAYS
    is_stale = today - pl.col("last_day") > pl.max_horizontal(RECENT_DAYS, 2 * pl.col("gap_days"))
    table = table.with_columns(
        is_stale=is_stale,
        recent=pl.when(pl.col("read_days") >= LEAST_DAYS, ~is_stale).then("forecast"),
        own=pl.when(is_long).then(pl.coalesce(positive("last_year"), positive("lifetime"))),
    )
    working = pl.coalesce(positive("recent"), "own")
    table = table.with_columns(
        model_rate=working.median().over("meter", "model"),
        fleet_rate=pl.coalesce(working.median().over("meter"), positive("lifetime").median().over("meter")),
    )
    # A few days of its own readings are better than nothing, where no machine has more.
    table = table.with_columns(
        own=pl.when(working.count().over("meter") == 0).then(positive("lifetime")).otherwise("own")
    )
    bases = {"recent": "recent", "own": "own", "model": "model_rate", "fleet": "fleet_rate"}
    return table.with_columns(
        rate_per_day=pl.coalesce(*bases.values()),
        rate_basis=pl.coalesce(pl.when(pl.col(rate).is_not_null()).then(pl.lit(name)) for name, rate in bases.items()),
        rate_before=pl.coalesce(
            pl.when(pl.col("read_days") >= LEAST_DAYS).then(positive("early")), "own", "model_rate", "fleet_rate"
        ),
        first_read_on=pl.when("is_read").then("first_day").cast(pl.Date),
        last_read_on=pl.when("is_read").then("last_day").cast(pl.Date),
    )


def _warn_of_unread(meters: Sequence[str], usable: list[str]) -> list[Finding]:
    names = [meter for meter in dict.fromkeys(meters) if meter.casefold() not in map(str.casefold, usable)]
    text = f"No usable readings show any use of the meter {examples([*map(repr, names)])}."
    fix = "Put cumulative readings of at least two days in meters/, under that name."
    return about(names, "check", "meter_unread", text, fix)


def _warn_of_guesses(table: pl.DataFrame, as_of: date) -> list[Finding]:
    """Name the machines in service whose rate is borrowed, old or 0."""
    is_borrowed = pl.col("rate_basis").is_in(["model", "fleet"])
    cases = {
        "too few readings, so use is taken from similar machines": (
            "meter_use_borrowed",
            is_borrowed,
            "A limit in that unit cannot be checked for them: add readings to meters/.",
        ),
        "no recent reading, so use is taken to go on as before": (
            "meter_stale",
            pl.col("is_stale") & ~is_borrowed,
            "Add a new reading, or give retired_on.",
        ),
        "readings that stand still, so no more use is expected": (
            "meter_standing",
            pl.col("rate_per_day") == 0,
            "If a machine is working, check its meter.",
        ),
    }
    table = table.filter((pl.col("retired_on") > as_of).fill_null(True))
    findings = []
    for state, (code, applies, fix) in cases.items():
        for (meter,), rows in table.filter(applies).group_by("meter", maintain_order=True):
            names = rows["machine"].to_list()
            text = f"Meter {meter!r}, {counted(rows.height, 'machine')} with {state}: {examples(names)}."
            findings += about(names, "check", code, text, fix)
    return findings
