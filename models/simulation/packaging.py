"""The demo's simulated fleet of packaging machines. Every name and figure is made up."""

from datetime import date, timedelta
from itertools import cycle
from typing import NamedTuple

import numpy as np
import polars as pl

from taskplan.models.reliability.distributions import mean_days
from taskplan.models.simulation.world import Event, PartKey, World
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.labour import job_cost

HISTORY_DAYS = 5 * 365
CALENDAR_DAYS = 550
NEW_MODEL = "robot palletiser"
"""Installed within the last year, so its history is thin."""
BAD_ACTOR, BAD_ACTOR_WEAR = "GHE-FW03", 1.7
"""This machine wears all its parts so many times as fast as the others."""
METER = "hours"
_HOURS_A_SHIFT = 7
"""Running hours a day, idle days included."""
_USUAL_SHIFTS = 2


class Kind(NamedTuple):
    model: str
    component: str
    duration_minutes: int
    warmup_minutes: int
    spare_cost: int
    failure_cost: int
    shape: float
    scale_days: float
    nominal_days: int | None = None
    t_failure_days: int | None = None
    failure_probability: float | None = None
    max_interval_days: int | None = None
    crews: str | None = None
    current_interval_days: int | None = None
    """Stated for the new model, whose history is too short to show it."""
    meter: str | None = None
    """With one, `scale_days` holds on the usual two shifts."""
    repaired_share: float = 0
    """At 1 the work orders do not say so, and it is left to be judged from the data."""


KINDS = (
    Kind("flow wrapper", "sealing jaws", 90, 10, 620, 5200, 3.2, 240, meter=METER),
    Kind("flow wrapper", "cutting knife", 30, 0, 140, 1500, 2.6, 110, meter=METER),
    Kind("flow wrapper", "drive belt", 45, 0, 180, 2100, 2.9, 330, meter=METER),
    Kind("cartoner", "suction cups", 20, 0, 45, 520, 2.4, 85, meter=METER),
    Kind("cartoner", "glue nozzle", 40, 10, 210, 1700, 3.0, 150, repaired_share=1),
    Kind("cartoner", "drive belt", 60, 0, 220, 2400, 3.0, 370, meter=METER),
    Kind("rotary filler", "valve seals", 120, 15, 380, 6400, 3.5, 210, repaired_share=0.4),
    Kind("rotary filler", "main bearing", 240, 15, 1900, 17000, 2.8, 900, crews="provider", meter=METER),
    Kind("rotary filler", "relief valve", 60, 0, 260, 900, 2.0, 2500, 1800, 3600, 0.4, 365, "provider"),
    Kind(NEW_MODEL, "drive belt", 60, 0, 260, 2900, 3.0, 400, current_interval_days=270, meter=METER),
    Kind(NEW_MODEL, "gripper pads", 30, 0, 160, 1300, 2.7, 260, 230, 450, 0.5, current_interval_days=180),
    Kind(NEW_MODEL, "wrist gearbox oil", 90, 5, 240, 7500, 5.0, 800, 360, 720, 0.02, None, "provider", 360),
    Kind("*", "photo-eye", 15, 0, 130, 420, 1.0, 700),
)
_PREFIXES = {"flow wrapper": "FW", "cartoner": "CT", "rotary filler": "RF", NEW_MODEL: "RP"}
_STOP_COSTS = {"flow wrapper": 250, "cartoner": 120, "rotary filler": 450, NEW_MODEL: 150}
_LINE = "A"
"""The first machine of each model at a site stands in this line."""
_CALL_OUT_COST = 300


class Site(NamedTuple):
    machines: tuple[int, int, int, int]
    weekday: int
    weeks_between_visits: int
    plant_minutes: int
    provider_minutes: int
    shifts: tuple[int, ...]
    """Its machines work these numbers of shifts, in turn."""


SITES = {
    "Bologna": Site((5, 4, 3, 2), 0, 1, 150, 240, (2, 3)),
    "Ghent": Site((4, 4, 2, 1), 2, 2, 240, 240, (2,)),
    "Leeds": Site((3, 3, 3, 1), 4, 1, 90, 180, (2, 2, 1)),
    "Porto": Site((3, 2, 2, 0), 1, 2, 150, 210, (1, 2)),
}


class PackagingFleet:
    """The workspace's tables as of `first_plan_on`, and the world behind them."""

    def __init__(self, first_plan_on: date, seed: int = 1) -> None:
        self.first_plan_on = first_plan_on
        self._random = np.random.default_rng(seed)
        self._orders = 0
        self.machines = self._machines()
        self.tasks = pl.DataFrame(KINDS, infer_schema_length=None).drop("shape", "scale_days", "repaired_share")
        self.crews = pl.DataFrame(
            {"crew": ["plant", "provider", "plant"], "cost_per_hour": [48, 110, 34], "site": [None, None, "Porto"]}
        )
        self._visits = {name: self._visit_days(site) for name, site in SITES.items()}
        self.calendar = self._calendar()
        self._kinds: dict[PartKey, Kind] = {
            (machine, kind.component): kind
            for machine, model in self.machines.select("machine", "model").rows()
            for kind in KINDS
            if kind.model in (model, "*")
        }
        self._shifts = {
            machine: shifts
            for name, site in SITES.items()
            for machine, shifts in zip(self.machines.filter(site=name)["machine"], cycle(site.shifts))
        }
        self._readings = self._read_meters()
        lives = {part: self._life(part[0], kind) for part, kind in self._kinds.items()}
        self._world = World(lives, dict(self.machines.select("machine", "installed_on").rows()), seed)

    def past_history(self) -> pl.DataFrame:
        """The years before the first plan, in which parts were replaced by the calendar, whatever their use."""
        visits = {machine: self._visits[site] for machine, site in self.machines.select("machine", "site").rows()}
        intervals = {
            part: kind.current_interval_days
            or min(
                mean_days(Life(shape=kind.shape, scale_days=kind.scale_days)) * self._random.uniform(0.65, 0.9),
                (kind.max_interval_days or 1e9) - 30,
            )
            for part, kind in self._kinds.items()
            if kind.shape > 1
        }
        return self._work_orders(self._world.follow_calendar(self.first_plan_on, visits, intervals))

    def carry_out(self, schedule: pl.DataFrame, after: date, until: date) -> pl.DataFrame:
        """Crews keep most of a schedule: a few jobs slip by a week, and a few are dropped."""
        jobs = []
        for day, machine, component in (
            schedule.filter(pl.col("date") <= until).select("date", "machine", "component").rows()
        ):
            slip = int(self._random.choice([0, 7, -7, 9999], p=[0.86, 0.07, 0.03, 0.04]))
            jobs.append((max(day + timedelta(slip), after + timedelta(1)), (machine, component)))
        return self._work_orders(self._world.advance(until, jobs, least_age_days=14))

    def readings(self, after: date, until: date) -> pl.DataFrame:
        """The hour meters, which are read every week."""
        return self._readings.filter(pl.col("date").is_between(after, until, "right"))

    def _life(self, machine: str, kind: Kind) -> Life:
        use = self._shifts[machine] / _USUAL_SHIFTS if kind.meter else 1
        pace = use * (BAD_ACTOR_WEAR if machine == BAD_ACTOR else 1)
        return Life(shape=kind.shape, scale_days=kind.scale_days / pace, repaired_share=kind.repaired_share)

    def _read_meters(self) -> pl.DataFrame:
        """A week's hours vary a little around the machine's steady rate, by which its parts age."""
        frames, last_day = [], self.first_plan_on + timedelta(CALENDAR_DAYS)
        for machine, installed_on in self.machines.select("machine", "installed_on").rows():
            days = pl.date_range(installed_on, last_day, "1w", eager=True)
            hours = 7 * _HOURS_A_SHIFT * self._shifts[machine] * self._random.uniform(0.9, 1.1, len(days) - 1)
            readings = np.append(0, hours.cumsum()).round().astype(int)
            frames.append(pl.DataFrame({"date": days, "machine": machine, "meter": METER, "reading": readings}))
        return pl.concat(frames).sort("date", "machine")

    def _machines(self) -> pl.DataFrame:
        rows = []
        for name, site in SITES.items():
            for (model, prefix), count in zip(_PREFIXES.items(), site.machines, strict=True):
                for number in range(1, count + 1):
                    age_days = self._random.integers(
                        *((120, 300) if model == NEW_MODEL else (HISTORY_DAYS - 700, HISTORY_DAYS))
                    )
                    rows.append(
                        (
                            f"{name[:3].upper()}-{prefix}{number:02}",
                            name,
                            model,
                            self.first_plan_on - timedelta(int(age_days)),
                            _STOP_COSTS[model],
                            _LINE if number == 1 else None,
                        )
                    )
        return pl.DataFrame(
            rows, schema=["machine", "site", "model", "installed_on", "stop_cost", "line"], orient="row"
        )

    def _visit_days(self, site: Site) -> list[date]:
        """Regular visits, but for the summer shutdown and the year's end."""
        start = self.first_plan_on - timedelta(HISTORY_DAYS)
        start += timedelta((site.weekday - start.weekday()) % 7)
        days = (
            start + timedelta(offset)
            for offset in range(0, HISTORY_DAYS + CALENDAR_DAYS, 7 * site.weeks_between_visits)
        )
        return [
            day
            for day in days
            if not ((8, 5) <= (day.month, day.day) <= (8, 18) or not (1, 2) <= (day.month, day.day) < (12, 23))
        ]

    def _calendar(self) -> pl.DataFrame:
        rows = []
        for name, site in SITES.items():
            for number, day in enumerate(day for day in self._visits[name] if day > self.first_plan_on):
                rows.append((name, day, "plant", 2, site.plant_minutes + 30 * int(self._random.integers(-1, 2)), 0))
                if number * site.weeks_between_visits % 4 == 0:
                    rows.append((name, day, "provider", 2, site.provider_minutes, _CALL_OUT_COST))
        return pl.DataFrame(
            rows, schema=["site", "date", "crew", "technicians", "minutes", "call_out_cost"], orient="row"
        )

    def _work_orders(self, events: list[Event]) -> pl.DataFrame:
        """Most orders record their cost and time. Sealing jaws have grown dearer than the catalogue says."""
        rows = []
        for event in events:
            kind = self._kinds[event.machine, event.component]
            minutes = kind.duration_minutes * self._random.lognormal(0, 0.15)
            if event.kind == "preventive":
                spares = kind.spare_cost * (1.35 if kind.component == "sealing jaws" else 1)
                cost = job_cost(spares, minutes, 110 if kind.crews else 48)
            else:
                cost, minutes = kind.failure_cost * self._random.lognormal(-0.03, 0.25), 1.8 * minutes
            self._orders += 1
            recorded = (round(cost, 2), round(minutes)) if self._random.random() < 0.85 else (None, None)
            effect = "repaired" if event in self._world.repairs else "replaced"
            is_unsaid = event.kind == "corrective" and kind.repaired_share == 1
            rows.append((*event, None if is_unsaid else effect, f"WO-{self._orders:05}", *recorded))
        columns = {
            "date": pl.Date,
            "machine": pl.String,
            "component": pl.String,
            "kind": pl.String,
            "effect": pl.String,
            "work_order": pl.String,
        }
        return pl.DataFrame(rows, schema=columns | {"cost": pl.Float64, "labour_minutes": pl.Int64}, orient="row")
