"""Our solver beside HiGHS, on the interval formulation and on the paper's, and CP-SAT. Each solve has a process of its own."""

import argparse
import json
import subprocess
import sys
from typing import NamedTuple

import taskplan
from benchmarks.instances import FOLDER
from benchmarks.report import OUT, markdown, peak_megabytes, save
from taskplan.models.planning.costing import cost_schedule
from taskplan.schemas.formats.result import DEFAULT_GAP, Result
from taskplan.schemas.wording import NOTHING, figure, percent

SOLVERS = {"ours": "taskplan", "highs": "HiGHS", "paper": "paper on HiGHS", "cp-sat": "CP-SAT"}
COLOURS = ("#0072b2", "#cc79a7", "#d55e00", "#009e73")


class Target(NamedTuple):
    gap: float | None
    """None where the instance must be proved infeasible."""
    seconds: float


TARGETS = {
    **{f"paper-{size}": Target(1e-4, 1) for size in ("20x20", "20x40", "40x20", "40x40", "20x20-load46")},
    "paper-20x20-load98": Target(1e-4, 60),
    "paper-20x20-load114": Target(0.06, 60),
    "paper-20x20-load131": Target(0.06, 60),
    "paper-20x20-load200": Target(None, 1),
    "site-40x40": Target(0.006, 60),
    "site-100x52": Target(0.0005, 10),
    "site-200x52-uneven": Target(0.0015, 20),
    "site-500x52": Target(0.0006, 10),
    "site-2000x104": Target(0.0006, 60),
    "fitted-100x52": Target(0.002, 10),
    "fitted-500x52": Target(0.0006, 10),
    "fitted-2000x104": Target(0.0006, 60),
    **{f"demo-{site}": Target(0.003, 20) for site in ("bologna", "ghent", "leeds", "porto")},
    "chalmers-125": Target(1e-4, 60),
    "stops-40x40": Target(0.01, 30),
    "stops-100x52": Target(0.01, 20),
    "lines-60x52": Target(0.02, 30),
    "stops-500x52": Target(0.006, 20),
    "stops-2000x104": Target(0.006, 60),
}


class Measure(NamedTuple):
    result: Result
    peak_megabytes: float

    def seconds_to(self, gap: float) -> float | None:
        return next((seconds for seconds, reached in self.gaps() if reached <= gap * 1.0001), None)

    def gap_at(self, seconds: float) -> float | None:
        return min((gap for at, gap in self.gaps() if at <= seconds), default=None)

    def gaps(self) -> list[tuple[float, float]]:
        steps = [step for step in self.result.progress if step.objective and step.bound is not None]
        return [(step.seconds, max(1 - step.bound / step.objective, 0)) for step in steps]


def solve_here(name: str, solver: str, limit_seconds: float) -> None:
    instance = taskplan.load_instance(FOLDER / f"{name}.json")
    try:
        if solver == "cp-sat":
            from benchmarks.cp_sat import solve_cp_sat

            result = solve_cp_sat(instance, limit_seconds, DEFAULT_GAP)
        elif solver == "highs":
            from benchmarks.highs_alone import solve_highs_alone

            result = solve_highs_alone(instance, limit_seconds, DEFAULT_GAP)
        else:
            result = taskplan.solve(
                instance, time_limit=limit_seconds, formulation="paper" if solver == "paper" else "interval"
            )
    except taskplan.InputError:
        result = Result(status="unknown", explanation=("cannot express it",))
    if result.objective is not None:
        costing = cost_schedule(instance, result.executions)
        if solver == "cp-sat" and costing.objective < result.objective:  # An early solution may pay for an empty stop.
            result = result.model_copy(update={"objective": costing.objective})
        assert not costing.broken and abs(costing.objective / (result.objective or 1) - 1) < 1e-6, costing.broken
    print(json.dumps([result.model_dump(exclude={"executions"}), peak_megabytes()]))


def measure(name: str, solver: str, limit_seconds: float) -> Measure:
    code = f"from benchmarks.solver import solve_here; solve_here({name!r}, {solver!r}, {limit_seconds})"
    output = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, check=True).stdout
    result, megabytes = json.loads(output.splitlines()[-1])
    return Measure(Result.model_validate(result), megabytes)


def row(name: str, solver: str, measured: Measure, limit_seconds: float, tenth_seconds: float) -> list[str]:
    result, target = measured.result, TARGETS[name]
    if not result.seconds:
        return [name, SOLVERS[solver], result.explanation[0], *[NOTHING] * 8]
    cost = (
        figure(result.objective)
        if result.objective
        else "infeasible"
        if result.status == "infeasible"
        else "no schedule"
    )
    met_at = (
        measured.seconds_to(target.gap) if target.gap else result.seconds if result.status == "infeasible" else None
    )
    verdict = f"{percent(target.gap, 2) if target.gap else 'proof'} in {target.seconds:g} s: "
    unmet = "**missed**" if limit_seconds >= target.seconds else f"not in the {limit_seconds:g} s given"
    verdict += f"met at {met_at:.2f} s" if met_at is not None and met_at <= target.seconds else unmet
    times = (result.seconds, measured.seconds_to(0.01), measured.seconds_to(1e-4))
    figures = [
        figure(result.bound),
        percent(result.gap, 3),
        percent(measured.gap_at(tenth_seconds), 3),
        *(figure(seconds, 2) for seconds in times),
        figure(measured.peak_megabytes),
    ]
    return [name, SOLVERS[solver], cost, *figures, verdict if solver == "ours" else ""]


def plot(measures: dict[tuple[str, str], Measure]) -> None:
    import matplotlib.pyplot as plt

    names = list(dict.fromkeys(name for (name, _), measured in measures.items() if len(measured.gaps()) > 1))
    columns = 5 if len(names) > 6 else 3
    rows = max(-(-len(names) // columns), 1)
    picture, panels = plt.subplots(
        rows, columns, figsize=(3.3 * columns, 2.7 * rows + 0.8), sharex=True, sharey=True, layout="constrained"
    )
    lines = {}
    for panel, name in zip(panels.flat, names, strict=False):
        panel.set(title=name, xscale="log", yscale="log", xlim=(0.01, 100), ylim=(0.0007, 130))
        panel.grid(alpha=0.3)
        panel.tick_params(labelbottom=True)
        for (solver, label), colour in zip(SOLVERS.items(), COLOURS, strict=True):
            if (measured := measures.get((name, solver))) and (steps := measured.gaps()):
                seconds, gaps = zip(*steps, (measured.result.seconds, steps[-1][1]), strict=True)
                style = {"where": "post", "color": colour, "marker": "o", "markevery": [-1]}
                (lines[label],) = panel.step(seconds, [max(100 * gap, 0.001) for gap in gaps], **style)
    for panel in panels.flat[len(names) :]:
        panel.set_axis_off()
    picture.legend(lines.values(), lines, loc="outside upper center", ncols=4)
    picture.supxlabel("seconds")
    picture.supylabel("proved gap, %")
    picture.savefig(OUT / "gap-against-time.png", dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=list(TARGETS), metavar="INSTANCE")
    parser.add_argument("--solvers", nargs="+", default=list(SOLVERS), choices=SOLVERS)
    parser.add_argument(
        "--quick", action="store_true", help="at most 6 s for each solve, or 15 s for ours on 2,000 tasks"
    )
    parser.add_argument("--rival-seconds", type=float, default=60, help="the time limit of the other solvers")
    arguments = parser.parse_args()
    tenth_seconds = (6 if arguments.quick else arguments.rival_seconds) / 10
    measures, rows = {}, []
    for name in arguments.instances:
        for solver in arguments.solvers:
            limit_seconds = TARGETS[name].seconds if TARGETS[name].seconds > 1 else 60
            limit_seconds = limit_seconds if solver == "ours" else arguments.rival_seconds
            if arguments.quick:
                limit_seconds = 15 if "2000" in name and solver == "ours" else 6
            measures[name, solver] = measure(name, solver, limit_seconds)
            rows.append(row(name, solver, measures[name, solver], limit_seconds, tenth_seconds))
            print(*rows[-1], sep="  ", flush=True)
    headers = [
        "instance",
        "solver",
        "cost",
        "bound",
        "gap",
        f"gap at {tenth_seconds:g} s",
        "seconds",
        "to 1%",
        "to 0.01%",
        "peak MB",
        "target",
    ]
    save("solver", markdown(headers, rows))
    plot(measures)


if __name__ == "__main__":
    main()
