"""The outlook against simulated futures and real re-solves: stock levels, budget ranges, and the worth of an hour."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
from scipy import stats

import taskplan
from benchmarks.instances import fitted_instance
from benchmarks.report import markdown, save
from benchmarks.trial import START, Scenario, Trial
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.solver.solve import warm_up
from taskplan.schemas.formats.instance import Instance, Shift


def play_futures(scenario: Scenario, fleets: int, futures: int) -> dict[str, float]:
    """Plan each fleet on its own estimates, and carry the plan out in futures drawn from the true lives."""
    below, covered = [], []
    for seed in range(fleets):
        trial = Trial(scenario, seed)
        trial.fleet = trial.fleet.with_settings(gap=0.01, time_limit_seconds=60)  # The same plan on a slow machine.
        (tables,) = [plan_site(site).tables for site in trial.sites("taskplan", START)]
        jobs = [
            (day, (machine, component))
            for day, machine, component in tables["schedule"].select("date", "machine", "component").rows()
        ]
        budget, prices = (
            tables["budget"].row(0, named=True),
            {kind.name: kind.failure_cost for kind in scenario.components},
        )
        for future in range(futures):
            events = trial.world.with_new_luck(START, seed * futures + future).advance(START + timedelta(182), jobs)
            cost = budget["work_cost"] + sum(prices[event.component] for event in events if event.kind == "corrective")
            below.append([cost <= budget[f"budget_p{level}"] for level in (10, 50, 90)])
            used = pl.DataFrame(events).group_by("component", month=pl.col("date").dt.month_start()).len()
            months = tables["spares"].join(used, on=["component", "month"], how="left").fill_null(0)
            covered.append((months["len"] <= months["stock"]).mean())
    return dict(zip(("p10", "p50", "p90"), np.mean(below, axis=0), strict=True)) | {"stock": float(np.mean(covered))}


def hour_values(instance: Instance, rows: int, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """The estimated and the re-solved saving of one more hour, for rows from the dearest to the cheapest."""
    base = taskplan.solve(instance, time_limit=seconds)
    prices = sorted(base.capacity_prices, key=lambda price: -price.saving_per_minute)
    chosen, savings = [prices[position] for position in np.linspace(0, len(prices) - 1, rows).astype(int)], []
    for price in chosen:
        orders = []
        for order in instance.orders:
            shift = order.crews[price.crew]
            longer = (
                {price.crew: Shift(technicians=shift.technicians, minutes=shift.minutes + 60)}
                if order.id == price.order
                else {}
            )
            orders.append(order.model_copy(update={"crews": order.crews | longer}))
        savings.append(
            base.objective
            - taskplan.solve(instance.model_copy(update={"orders": tuple(orders)}), time_limit=seconds).objective
        )
    return np.array([60 * price.saving_per_minute for price in chosen]), np.array(savings)


def main() -> None:
    warm_up()
    scenarios = {"five years of history": Scenario(), "one year of history": replace(Scenario(), history_days=365)}
    futures = [
        [name, *(f"{share:.0%}" for share in play_futures(scenario, 40, 25).values())]
        for name, scenario in scenarios.items()
    ]
    hours = []
    for tasks, load in ((60, 1.3), (200, 1.3)):
        estimated, found = hour_values(fitted_instance(tasks, 13, load=load), 12, 2)
        figures = (estimated[0], found[0], estimated.mean(), found.mean())
        hours.append(
            [str(tasks), *(f"{value:,.0f}" for value in figures), f"{stats.spearmanr(estimated, found).statistic:.2f}"]
        )
    headers = ["tasks", "best hour, estimated", "re-solved", "mean hour, estimated", "re-solved", "rank correlation"]
    save(
        "outlook",
        markdown(["fleet", "below the 10th", "50th", "90th", "months covered by 95% stock"], futures)
        + "\n"
        + markdown(headers, hours),
    )


if __name__ == "__main__":
    main()
