"""Small fleets and their records, without files."""

import numpy as np
import polars as pl
from scipy.interpolate import make_interp_spline

from taskplan.models.history.events.from_records import RECORD_COLUMNS, derive_events
from taskplan.models.history.parts import list_parts
from taskplan.models.reliability.fleet.estimates import estimate_fleet
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.tables.columns import conform, dtypes, empty
from taskplan.schemas.tables.inputs import CALENDAR, CREWS, MACHINES, PINS, RECORDS, TASKS, Fleet
from tests.support.workspaces import AS_OF, day


def fleet_of(machines, installed_on=None, retired_on=None, task=None, **settings):
    """Machines with one belt each, whose job costs 160 and whose failure 2,000, and a weekly visit for a year."""
    dates = {"installed_on": installed_on, "retired_on": retired_on}
    belt = {"model": "*", "component": "belt", "duration_minutes": 60, "warmup_minutes": 0}
    visits = [
        {"site": "s", "date": day(7 * week), "crew": "own", "technicians": 9, "minutes": 480} for week in range(1, 53)
    ]
    return Fleet(
        Settings(**settings),
        conform(MACHINES, [{"machine": name, "site": "s", "model": "A"} | dates for name in machines]),
        conform(TASKS, [belt | {"spare_cost": 100, "failure_cost": 2000} | (task or {})]),
        conform(CREWS, [{"crew": "own", "cost_per_hour": 60}]),
        conform(CALENDAR, visits),
        empty(PINS),
    )


def record(offset, machine="M0", kind="corrective", **cells):
    return {"date": day(offset), "machine": machine, "component": "belt", "kind": kind} | cells


def events_of(fleet, records):
    frame = pl.DataFrame(records, {name: dtypes(RECORDS)[name] for name in RECORD_COLUMNS})
    return derive_events(frame, list_parts(fleet.machines, fleet.tasks, frame), fleet.settings.repeat_within_days)


def estimate(fleet, records):
    """The belt's estimate, and the whole estimation."""
    estimation = estimate_fleet(fleet, events_of(fleet, records), AS_OF)
    return estimation.estimates.row(0, named=True), estimation


def failure_days(random, shape, scale_days, start, end=0):
    """The days on which one part fails, if each failure replaces it."""
    days = []
    while (start := start + max(1, round(scale_days * random.weibull(shape)))) <= end:
        days.append(start)
    return days


def replaced_at(interval_days, machines, seed=0, **cells):
    """1,500 days of belts of shape 3 and scale 200, each replaced at this age unless it fails first."""
    random, records = np.random.default_rng(seed), []
    for name in machines:
        offset = -1500
        while (offset := offset + (life := min(max(1, round(200 * random.weibull(3))), interval_days))) < 0:
            records.append(record(offset, name, "preventive" if life == interval_days else "corrective", **cells))
    return records


def names(count):
    return [f"M{number}" for number in range(count)]


def published_hazard(row, days):
    """The cumulative hazard of a published `curve`, read as the data dictionary says."""
    ages, hazards = np.log([[float(number) for number in pair.split(":")] for pair in row["curve"].split()]).T
    return np.exp(make_interp_spline(ages, hazards, k=1)(np.log(np.maximum(days, 1e-9) / row["scale_days"])))
