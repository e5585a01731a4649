"""How often 90% intervals hold the truth in the arena's worlds, and how often each trouble is reported."""

import argparse
import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.arena.fleet import START, Fleet
from benchmarks.arena.worlds import USUAL_HOURS_A_DAY, WORLDS, Component, World
from benchmarks.report import markdown, save
from taskplan.models.reliability.fleet.estimates import Estimation
from tests.support.runs import estimate_in_process

FLEETS = 20
UNEVEN, WEAR_SPREAD = "uneven-machines", 0.3
FIGURES = ("b10_days", "scale_days", "nominal_days")
TROUBLES = ("early_failures", "life_changed", "lost_records")
NAMES = [*(name for name in WORLDS if name not in ("stops", "cheap-failures", "tight", "condition")), UNEVEN]
"""Those left out have the textbook's history, or no law in age."""


class UnevenFleet(Fleet):
    """Each machine wears at a pace of its own, lognormal around 1."""

    def __init__(self, world: World, seed: int) -> None:
        super().__init__(replace(world, history_weeks=0), seed)
        self.speed = np.exp(np.random.default_rng([seed, 1]).normal(0, WEAR_SPREAD, world.machines))
        self.installed = self.today = START.replace(year=START.year - 4)
        while (START - self.today).days >= 7:
            self.visit(self.age >= self.habit)
            self.run_week()


def estimate_simulated(fleet: Fleet) -> Estimation:
    with tempfile.TemporaryDirectory() as scratch:
        fleet.write(Path(scratch))
        return estimate_in_process(Path(scratch), fleet.today)


def true_figures(part: Component, is_lognormal: bool) -> np.ndarray:
    """`FIGURES`, for a machine of usual wear. A life that is called lognormal has its median as its scale."""
    days = np.arange(0.5, 60 * part.scale_days)
    hazard = part.hazard_by(days)
    ages = np.interp([-np.log(0.9), np.log(2) if is_lognormal else 1], hazard, days)
    return np.append(ages, np.exp(-(1 - part.repaired_share) * hazard).sum() if part.repaired_share < 1 else np.nan)


def outcomes(name: str, seed: int) -> list[float]:
    """The share of one fleet's `FIGURES` and wear factors that lie within their intervals, and the share told each trouble."""
    fleet = UnevenFleet(WORLDS["textbook"], seed) if name == UNEVEN else Fleet(WORLDS[name], seed)
    estimation, held = estimate_simulated(fleet), []
    rows = estimation.estimates.drop_nulls("b10_days_low").rows_by_key("component", named=True, unique=True)
    for part in (part for part in fleet.world.components if part.name in rows):
        row = rows[part.name]
        pace = fleet.world.harsh_wear**0.25 * (row["usage_per_day"] or USUAL_HOURS_A_DAY) / USUAL_HOURS_A_DAY
        truths = true_figures(part, row["distribution"] == "lognormal") / pace
        ends = np.array([[row[f"{figure}_{end}"] for figure in FIGURES] for end in ("low", "high")])
        held.append(np.where(np.isnan(truths), np.nan, (ends[0] <= truths) & (truths <= ends[1])))
    low, high = estimation.machine_effects.sort("machine").select("wear_factor_low", "wear_factor_high").to_numpy().T
    wear = np.mean((low <= fleet.speed) & (fleet.speed <= high)) if name == UNEVEN else np.nan
    codes = {finding.code for finding in estimation.findings}
    return [*np.nanmean(held or [[np.nan] * len(FIGURES)], axis=0), wear, *(code in codes for code in TROUBLES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", metavar="WORLD", help=", ".join(NAMES))
    parser.add_argument("--fleets", type=int, default=FLEETS)
    asked, rows = parser.parse_args(), []
    logging.disable(logging.INFO)
    for name in asked.worlds or NAMES:
        shares = np.ma.masked_invalid([outcomes(name, seed) for seed in range(asked.fleets)]).mean(axis=0)
        rows.append([name, *("–" if np.ma.is_masked(share) else f"{share:.0%}" for share in shares)])
        print(*rows[-1], sep="  ", flush=True)
    save("coverage", markdown(["world", "B10", "scale", "f", "wear factor", *TROUBLES], rows))


if __name__ == "__main__":
    main()
