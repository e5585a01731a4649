"""Each part in service as planning takes it: how old it is, how fast it ages, and how it is cared for today."""

from datetime import date

import numpy as np
import polars as pl

from taskplan.models.history.parts import ESTIMATE
from taskplan.models.meters.limits import limit_rates
from taskplan.models.reliability.fleet.fitted_lives import FittedLife, Key
from taskplan.models.reliability.fleet.practice import is_even, is_kept_by_meter, own_habits
from taskplan.models.reliability.life_model.unknown_age import likely_ages
from taskplan.models.reliability.lives.fleet_lives import FleetLives
from taskplan.models.reliability.lives.spells import parts_in_service
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.tables.inputs import Fleet


def part_states(
    fleet: Fleet, lives: FleetLives, estimates: pl.DataFrame, fits: dict[Key, FittedLife], as_of: date
) -> pl.DataFrame:
    """The parts in service, with these columns beside their machine's.

    `renewed_on` is the last known renewal, and `used_days` the use since then, in days at the machine's coming rate.
    Without one, `likely_age_days` stands in for that, up to the `machine_days` since installation.
    `pace` is how many of the estimate's days pass in one day, and
    `use_per_day` the meter's coming rate, with its `use_curve` and `limit_rates`.
    The part's `own_habits` come with its component's `shown_interval_days`.
    """
    traced, clocks = lives.worn, lives.clocks
    parts = parts_in_service(traced.parts, traced.calendar_spells, as_of)
    parts = parts.join(_present_lives(estimates, fits), on="part", how="left", maintain_order="left")
    wear_pace = lives.wear.paces(parts)["pace"] * pl.col("batch_pace").fill_null(1)
    used_days, machine_days = (
        (pl.lit(as_of) - pl.col(day)).dt.total_days().cast(pl.Float64) for day in ("renewed_on", "installed_on")
    )
    parts = parts.with_columns(
        pace=wear_pace, used_days=used_days, machine_days=machine_days, use_per_day=pl.lit(None, pl.Float64)
    )
    shown = estimates.filter(present_basis="history").select(
        "component", task_model="model", shown_interval_days="present_interval_days"
    )
    are_even = [is_even(lives.plain.evidence[key]) for key in shown.select(ESTIMATE).rows()]
    shown = shown.filter(pl.Series(are_even, dtype=pl.Boolean))
    parts = parts.join(own_habits(traced.calendar_spells), on="part", how="left", maintain_order="left")
    parts = parts.join(shown, on=ESTIMATE, how="left", maintain_order="left")
    # A vendor's figures stand as they were entered.
    vendors = estimates.filter(method="vendor").select("component", task_model="model", pace=1.0)
    parts = parts.update(vendors, on=["component", "task_model"])
    limits = fleet.tasks.select("component", "max_interval_usage", task_model="model")
    metered = clocks.use_of(parts.join(limits, on=ESTIMATE), as_of)
    paced = metered.select("part", "used_days", "machine_days", "use_per_day", pace=pl.col("pace") * pl.col("use_pace"))
    parts = parts.update(paced, on="part").update(_habits_by_meter(lives, parts), on="part", include_nulls=True)
    parts = parts.join(metered.select("part", "use_curve"), on="part", how="left", maintain_order="left")
    parts = parts.join(limit_rates(clocks.usage, metered, as_of), on="part", how="left", maintain_order="left")
    return parts.with_columns(
        # To three digits, so that like parts share their arithmetic and a new reading changes no plan for nothing.
        pl.col("pace").round_sig_figs(3),
        (pl.col("likely_age_days") / pl.col("pace")).round(),
        is_silent=pl.col("machine").is_in(traced.watches.machines_that("ended")),
    ).drop("part", "batch_pace")


def _present_lives(estimates: pl.DataFrame, fits: dict[Key, FittedLife]) -> pl.DataFrame:
    """For each `part`: its `batch_pace`, if it was fitted before its life changed; and its `likely_age_days`, if unknown."""
    found = [pl.DataFrame(schema={"part": pl.UInt32, "batch_pace": pl.Float64, "likely_age_days": pl.Float64})]
    for estimate in estimates.drop_nulls("distribution").to_dicts():
        fit, life = fits[estimate["model"], estimate["component"]], Life.of(estimate)
        spells = fit.evidence.spells
        last = spells.filter(pl.col("part").ne_missing(pl.col("part").shift(-1)))
        paces, ages = fit.paces(last["origin"]).to_numpy(), np.full(last.height, np.nan)
        if (is_unknown := ~last["age_known"].to_numpy()).any():
            oldest, days_in = (
                (paces * last[name].cast(pl.Float64).to_numpy())[is_unknown] for name in ("oldest", "time")
            )
            # A part with no record at all may have been renewed unseen.
            ages[is_unknown] = likely_ages(life, fit.evidence.habits, oldest, days_in * bool(fit.evidence.events))
        found.append(last.select("part", batch_pace=paces, likely_age_days=pl.Series(ages, nan_to_null=True)))
    return pl.concat(found)


def _habits_by_meter(lives: FleetLives, parts: pl.DataFrame) -> pl.DataFrame:
    """The habits of each `part` whose jobs go by its meter: the use between them, at its coming rate."""
    keys = lives.clocks.meters.select(ESTIMATE)
    keys = keys.filter(pl.Series([is_kept_by_meter(lives.plain, *key) for key in keys.rows()], dtype=pl.Boolean))
    metered = lives.clocks.of_parts(parts.drop("own_interval_days", "days_per_job", "longest_days")).join(
        keys, on=ESTIMATE
    )
    days = pl.col("own_interval_days", "days_per_job", "longest_days", "shown_interval_days")
    return metered.join(own_habits(lives.plain.spells), on="part", how="left").select(
        "part", (days / pl.col("use_pace")).round_sig_figs(3)
    )
