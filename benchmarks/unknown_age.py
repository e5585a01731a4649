"""How far the fit is off when the log starts long after the machines did."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from benchmarks.report import markdown, save
from taskplan.models.history.events.from_records import as_events
from taskplan.models.reliability.fleet.estimates import estimate_fleet
from taskplan.models.simulation.world import Event, World
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import CALENDAR, CREWS, MACHINES, PINS, TASKS, Fleet

AS_OF = date(2030, 1, 1)
LOG_STARTS = AS_OF - timedelta(730)
SAMPLES = 30


def fitted_on_a_late_log(
    life: Life, machines: int, preventive_days: float | None, seed: int, *, since: date = date.min
) -> dict[str, Any]:
    """The estimate from two years of a simulated fleet 8 to 12 years old, with preventive work `since` that day."""
    installed_on = {f"M{number}": AS_OF - timedelta(2920 + 1460 * number // machines) for number in range(machines)}
    world = World({(name, "belt"): life for name in installed_on}, installed_on, seed)
    visits = [day for back in range(4400, 0, -14) if (day := AS_OF - timedelta(back)) >= since]
    intervals = dict.fromkeys(world.lives, preventive_days or np.inf)
    events = world.follow_calendar(AS_OF, dict.fromkeys(installed_on, visits), intervals)
    logged = pl.DataFrame([event for event in events if event.date >= LOG_STARTS], list(Event._fields), orient="row")
    task = {"model": "*", "component": "belt", "duration_minutes": 60, "warmup_minutes": 0}
    fleet = Fleet(
        Settings(failures_recorded_from=LOG_STARTS),
        conform(
            MACHINES,
            [{"machine": name, "site": "s", "model": "A", "installed_on": day} for name, day in installed_on.items()],
        ),
        conform(TASKS, [task | {"spare_cost": 100, "failure_cost": 2000}]),
        *map(empty, (CREWS, CALENDAR, PINS)),
    )
    return estimate_fleet(fleet, as_events(logged), AS_OF).estimates.row(0, named=True)


def main() -> None:
    habits = {
        "none": (None, date.min),
        "at 450 days": (450, date.min),
        "the same, only since the log began": (450, LOG_STARTS),
    }
    rows = []
    for shape in (1.5, 3):
        for habit, (days, since) in habits.items():
            life = Life(shape=shape, scale_days=600)
            fits = pl.DataFrame([fitted_on_a_late_log(life, 60, days, seed, since=since) for seed in range(SAMPLES)])
            fits = fits.filter(pl.col("distribution") == "weibull")
            held = fits.select(pl.lit(shape).is_between("shape_low", "shape_high").mean()).item()
            figures = fits.select(pl.col("failures", "shape", "scale_days", "weibull_shape").median()).row(0)
            rows.append([f"{shape:g}", habit, *map(format, figures, (".0f", ".2f", ".0f", ".2f")), f"{held:.0%}"])
    header = ["true shape", "preventive work", "failures", "shape", "scale", "plain shape", "interval holds the shape"]
    save("unknown-age", markdown(header, rows))


if __name__ == "__main__":
    main()
