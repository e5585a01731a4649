"""What five policies really cost over two simulated years of plan, fail, record and replan."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np
from scipy import stats

from benchmarks.report import markdown, save
from taskplan.models.simulation.trial import Component, Policy, Scenario, Trial
from taskplan.models.solver.solve import warm_up
from taskplan.schemas.formats.instance import Life

USUAL = Scenario()
SCENARIOS = {
    "five years of history, 45 machines": USUAL,
    "thin: half a year of history, 8 machines": replace(USUAL, machines=8, history_days=180, weekly_minutes=240),
    "tight: 60% of the time wanted": replace(USUAL, weekly_minutes=300),
    "thin, and nothing wears out": replace(
        USUAL,
        machines=8,
        history_days=180,
        weekly_minutes=240,
        components=tuple(
            replace(kind, life=Life(shape=1, scale_days=kind.life.scale_days)) for kind in USUAL.components
        ),
    ),
    "weak wear-out, cheap failures": replace(
        USUAL,
        components=(Component("belt", Life(shape=2, scale_days=200), 60, 340, 1080),),
    ),
}


def play(scenario: Scenario, policy: Policy, seed: int) -> tuple[float, float]:
    trial = Trial(scenario, seed)
    trial.play(policy)
    return trial.costs()


def mean_and_margin(values: np.ndarray, pattern: str) -> str:
    margin = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{values.mean():{pattern}} ± {margin:{pattern.lstrip('+')}}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds, policies, rows = parser.parse_args().seeds, get_args(Policy), []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"), initializer=warm_up) as pool:
        for name, scenario in SCENARIOS.items():
            costs = np.array(list(pool.map(play, *zip(*product([scenario], policies, range(seeds)), strict=True))))
            costs = costs.reshape(len(policies), seeds, 2) * 365 / scenario.trial_days
            for policy, own in zip(policies, costs, strict=True):
                excess = (own - costs[-1]) / costs[-1].mean(axis=0)
                against_truth = [
                    mean_and_margin(excess[:, way], "+.1%") if policy != policies[-1] else "" for way in (0, 1)
                ]
                rows.append(
                    [name * (policy == policies[0]), policy, mean_and_margin(own[:, 0], ",.0f"), *against_truth]
                )
                print(*rows[-1], sep="  ", flush=True)
    save(
        "policies",
        markdown(["fleet", "policy", "realised cost a year", "against true lives", "the same, luck removed"], rows),
    )


if __name__ == "__main__":
    main()
