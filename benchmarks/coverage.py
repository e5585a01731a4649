"""How often 90% intervals hold the truth, with meters, repairs and machines that differ."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.arena.fleet import START, Fleet
from benchmarks.arena.worlds import WORLDS
from benchmarks.report import markdown, save
from tests.support.runs import estimate_in_process

FLEETS = 40
WEAR_SPREAD = 0.3


class UnevenFleet(Fleet):
    """Each machine wears at a pace of its own, lognormal around 1."""

    def __init__(self, name: str, seed: int, wear_spread: float) -> None:
        self.wear = np.exp(np.random.default_rng([seed, 1]).normal(0, wear_spread, WORLDS[name].machines))
        super().__init__(replace(WORLDS[name], history_weeks=0), seed)
        self.speed, self.today = self.speed * self.wear, START.replace(year=START.year - 4)
        self.installed = self.today
        while (START - self.today).days >= 7:
            self.visit(self.age >= self.habit)
            self.run_week()


def held(name: str, seed: int, wear_spread: float) -> list[float]:
    """The share of one fleet's shapes, scales and wear factors that lie within their intervals."""
    fleet = UnevenFleet(name, seed, wear_spread)
    with tempfile.TemporaryDirectory() as scratch:
        fleet.write(Path(scratch))
        estimation = estimate_in_process(Path(scratch), fleet.today)
    rows, shapes, scales = estimation.estimates.rows_by_key("component", named=True, unique=True), [], []
    for part in fleet.world.components:
        row = rows[part.name]
        shapes.append(row["shape_low"] <= part.shape <= row["shape_high"])
        scale_days = part.scale_days * 12 / (row["usage_per_day"] or 12)
        scales.append(row["scale_days_low"] <= scale_days <= row["scale_days_high"])
    low, high = estimation.machine_effects.sort("machine").select("wear_factor_low", "wear_factor_high").to_numpy().T
    return [np.mean(shapes), np.mean(scales), np.mean((low <= fleet.wear) & (fleet.wear <= high))]


def main() -> None:
    rows = []
    for name, spread in (("shifts", 0), ("repairs", 0), ("textbook", WEAR_SPREAD)):
        shares = np.mean([held(name, seed, spread) for seed in range(FLEETS)], axis=0)
        rows.append(["machines differ" if spread else name, *(f"{share:.0%}" for share in shares)])
    save("coverage", markdown(["world", "shape", "scale", "wear factor"], rows))


if __name__ == "__main__":
    main()
