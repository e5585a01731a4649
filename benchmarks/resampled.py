"""The solver's targets on other instances of the same kinds, which it was not built on."""

import argparse
import random

import taskplan
from benchmarks.instances import FOLDER
from benchmarks.report import markdown, save
from benchmarks.solver import TARGETS
from taskplan.schemas.formats.instance import Instance, Shift

FIRST_SEED, DRAWS = 100, 20
KINDS = (
    *("paper-20x20", "paper-20x40", "paper-40x20", "paper-40x40"),
    *("site-100x52", "site-200x52-uneven", "site-500x52", "stops-40x40", "stops-100x52", "lines-60x52"),
)
LEAST_SECONDS = 10


def resample(instance: Instance, seed: int) -> Instance:
    """Tasks and durations drawn afresh from the instance's own, costs jittered, and the visits scaled to the same load."""
    draw, tasks = random.Random(seed), []
    for number in range(len(instance.tasks)):
        task, factor = draw.choice(instance.tasks), draw.uniform(0.7, 1.4)
        costs = {
            "spare_cost": task.spare_cost * factor,
            "failure_cost": task.failure_cost * factor * draw.uniform(0.8, 1.25),
        }
        tasks.append(
            task.model_copy(
                update={"id": f"t{number}", "duration_minutes": draw.choice(instance.tasks).duration_minutes} | costs
            )
        )
    new, old = (sum(task.duration_minutes / task.nominal_days for task in some) for some in (tasks, instance.tasks))

    def scaled(shift: Shift) -> Shift:
        return Shift(
            technicians=shift.technicians, minutes=round(shift.minutes * new / old), call_out_cost=shift.call_out_cost
        )

    orders = (
        order.model_copy(update={"crews": {crew: scaled(shift) for crew, shift in order.crews.items()}})
        for order in instance.orders
    )
    return instance.model_copy(update={"tasks": tuple(tasks), "orders": tuple(orders)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS, metavar="INSTANCE")
    parser.add_argument("--draws", type=int, default=DRAWS)
    arguments, rows = parser.parse_args(), []
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.draws)
    for name in arguments.kinds:
        gap, seconds = TARGETS[name]
        instance = taskplan.load_instance(FOLDER / f"{name}.json")
        results = [
            taskplan.solve(resample(instance, seed), time_limit=max(seconds, LEAST_SECONDS), gap=gap) for seed in seeds
        ]
        times = [result.seconds for result in results if result.status in ("optimal", "infeasible")]
        counts = (sum(time <= seconds for time in times), len(times))
        worst = max(result.gap or 0 for result in results)
        rows.append(
            [
                name,
                f"{gap:.2%} in {seconds:g} s",
                *map(str, counts),
                f"{sorted(result.seconds for result in results)[len(results) // 2]:.2f}",
                f"{worst:.2%}",
            ]
        )
        print(*rows[-1], sep="  ", flush=True)
    save(
        "resampled",
        markdown(
            ["kind", "target", f"met, of {len(seeds)}", "gap met by the limit", "median seconds", "widest gap"], rows
        ),
    )


if __name__ == "__main__":
    main()
