"""Whether work bunches or vanishes at the horizon's end, and how much the first months depend on the horizon."""

import numpy as np

import taskplan
from benchmarks.instances import FOLDER, fitted_instance
from benchmarks.report import markdown, save
from taskplan.models.planning.instance.sites import END_SURCHARGE
from taskplan.schemas.formats.instance import Instance

WEEKS, PERIOD_WEEKS, FIRST_WEEKS = 52, 4, 13
CUT_WEEKS = range(26, 38, 2)


def planned_weeks(instance: Instance, weeks: int, horizon_end: str, gap: float = 5e-4) -> set[tuple[str, int]]:
    cut = instance.model_copy(update={"orders": instance.orders[:weeks], "horizon_end": horizon_end})
    return {(job.task, int(job.order[1:])) for job in taskplan.solve(cut, gap=gap, time_limit=10).executions}


def jobs_by_period(jobs: set[tuple[str, int]]) -> np.ndarray:
    return np.bincount([(week - 1) // PERIOD_WEEKS for _, week in jobs], minlength=WEEKS // PERIOD_WEEKS)[
        : WEEKS // PERIOD_WEEKS
    ]


def share_kept(short: set[tuple[str, int]], long: set[tuple[str, int]], within_weeks: int) -> float:
    """Of the short plan's jobs in the first months, the share that the long plan has about then too."""
    early = [(task, week) for task, week in short if week <= FIRST_WEEKS]
    return float(
        np.mean(
            [
                any((task, week + shift) in long for shift in range(-within_weeks, within_weeks + 1))
                for task, week in early
            ]
        )
    )


def jobs_near_the_end(instance: Instance, surcharge: float) -> list[str]:
    """The mean jobs in the last two periods of plans cut at several weeks, and in those weeks of the uncut plan."""
    instance = instance.model_copy(update={"end_surcharge": surcharge})

    def weeks_of(cut: int) -> np.ndarray:
        return np.array([week for _, week in planned_weeks(instance, cut, "priced", gap=3e-3)])

    long, counts = weeks_of(len(instance.orders)), []
    for cut in CUT_WEEKS:
        plans = (weeks_of(cut), long)
        counts.append([[np.sum((cut - weeks) // PERIOD_WEEKS == back) for weeks in plans] for back in (1, 0)])
    return [f"{short:.0f} / {whole:.0f}" for short, whole in np.mean(counts, axis=0)]


def with_stops() -> str:
    rows = [
        [name, f"{surcharge:.0%}", *jobs_near_the_end(taskplan.load_instance(FOLDER / f"{name}.json"), surcharge)]
        for name in ("lines-60x52", "stops-100x52")
        for surcharge in (0, END_SURCHARGE)
    ]
    return markdown(["instance", "end surcharge", "the four weeks before", "the last four weeks"], rows)


def main() -> None:
    rows = []
    for name, load in (("ample", 0.1), ("cheapest crew full", 0.3), ("tight", 0.95)):
        instance = fitted_instance(300, 2 * WEEKS, load=load)
        for horizon_end in ("priced", "free"):
            short, long = (planned_weeks(instance, weeks, horizon_end) for weeks in (WEEKS, 2 * WEEKS))
            counts = [
                f"{jobs_by_period(short)[period].sum()} / {jobs_by_period(long)[period].sum()}"
                for period in (slice(3), -3, -2, -1)
            ]
            rows.append([name, horizon_end, *counts, *(f"{share_kept(short, long, weeks):.0%}" for weeks in (0, 1))])
    periods = ["weeks 1–12", "41–44", "45–48", "49–52"]
    save("horizon", markdown(["capacity", "horizon end", *periods, "first 13 weeks: same week", "within a week"], rows))
    save("horizon-with-stops", with_stops())


if __name__ == "__main__":
    main()
