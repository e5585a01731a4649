"""A simulated fleet under one world's laws, and the files that its planner would have."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.arena.optimum import CHOICES, SEASON_STEP_DAYS, optimum, seasonal_optimum
from benchmarks.arena.worlds import JOB_MINUTES, RATE_PER_HOUR, USUAL_HOURS_A_DAY, World, season_pace

START = date(2026, 1, 5)
TRIAL_WEEKS = 52


class Fleet:
    """`age` and `worn` are machines x components: days since the last renewal, and the wear in them in usual days."""

    def __init__(self, world: World, seed: int) -> None:
        self.world, self.random = world, np.random.default_rng(seed)
        count = world.machines
        self.names = [f"M{number:02}" for number in range(count)]
        self.hours = np.resize(world.hours_a_day, count)
        self.speed = self.hours / USUAL_HOURS_A_DAY * np.where(np.arange(count) % 4 == 3, world.harsh_wear, 1)
        self.installed = self.today = START - timedelta(weeks=world.history_weeks)
        self.age, self.worn, self.run_days = np.zeros((count, 3)), np.zeros((count, 3)), [0.0]
        self.events: list[tuple[date, int, int, str, str]] = []
        self.habit = [part.scale_days for part in world.components] * self.random.uniform(*world.habit, (count, 3))
        for _ in range(world.history_weeks):
            self.visit(self.age >= self.habit)
            self.run_week()

    @property
    def week_of_year(self) -> int:
        return (self.today - START).days // 7 % 52

    def visit(self, jobs: np.ndarray) -> None:
        self.events += [(self.today, machine, part, "preventive", "replaced") for machine, part in np.argwhere(jobs)]
        self.age[jobs] = self.worn[jobs] = 0

    def run_week(self) -> np.ndarray:
        """Returns the parts that a failure replaced."""
        parts, replaced = self.world.components, np.zeros(self.age.shape, bool)
        pace = season_pace(self.week_of_year) if self.world.is_seasonal else 1
        for _ in range(7):
            self.today += timedelta(1)
            self.run_days.append(self.run_days[-1] + pace)
            worn = self.worn + pace * self.speed[:, None]
            hazard = [part.hazard_by(worn[:, c]) - part.hazard_by(self.worn[:, c]) for c, part in enumerate(parts)]
            fails = self.random.random(worn.shape) < -np.expm1(-np.transpose(hazard))
            renews = fails & (self.random.random(worn.shape) >= [part.repaired_share for part in parts])
            self.events += [
                (self.today, *part, "corrective", "replaced" if renews[*part] else "repaired")
                for part in np.argwhere(fails)
            ]
            self.age, self.worn = np.where(renews, 0, self.age + 1), np.where(renews, 0, worn)
            replaced |= renews
        return replaced

    def loss(self, jobs: np.ndarray) -> float:
        """What doing these jobs today loses against the best choice."""
        world, lost = self.world, 0.0
        if world.is_seasonal:
            for c, part in enumerate(world.components):
                table = seasonal_optimum(part)[1][self.week_of_year]
                steps = np.minimum(np.rint(self.worn[:, c] / SEASON_STEP_DAYS).astype(int), table.shape[1] - 1)
                lost += table[jobs[:, c].astype(int), steps].sum()
            return lost
        for age, speed, choice in zip(self.age, self.speed, jobs, strict=True):
            table = optimum(world.components, speed, world.stop_cost)[1]
            weeks = np.minimum(np.rint(age / 7).astype(int), np.array(table.shape[1:]) - 1)
            lost += table[CHOICES.index(tuple(choice)), *weeks]
        return lost

    def least_weekly_cost(self) -> float:
        world = self.world
        if world.is_seasonal:
            return world.machines * sum(seasonal_optimum(part)[0] for part in world.components)
        return sum(optimum(world.components, speed, world.stop_cost)[0] for speed in self.speed)

    def write(self, folder: Path) -> None:
        """The workspace as of today. The freeze and the move charges stay at their defaults."""
        world, parts = self.world, self.world.components
        meter = "hours" * (len(world.hours_a_day) > 1 or world.is_seasonal)
        machines = [(name, "plant", "filler", self.installed, world.stop_cost) for name in self.names]
        tasks = [("filler", part.name, JOB_MINUTES, part.spare_cost, part.failure_cost, meter) for part in parts]
        days = [START + timedelta(weeks=week) for week in range(1, 2 * TRIAL_WEEKS + 6)]
        events = [
            (day, self.names[machine], parts[part].name, kind, effect * world.says_effect)
            for day, machine, part, kind, effect in self.events
        ]
        readings = [
            (self.installed + timedelta(day), name, meter, self.run_days[day] * hours)
            for day in range(0, len(self.run_days), 28)
            for name, hours in zip(self.names, self.hours, strict=True)
        ]
        _save(folder / "machines.csv", "machine,site,model,installed_on,stop_cost", machines)
        _save(folder / "tasks.csv", "model,component,duration_minutes,spare_cost,failure_cost,meter", tasks)
        _save(folder / "crews.csv", "crew,cost_per_hour", [("own", RATE_PER_HOUR)])
        visits = [("plant", day, "own", world.jobs_a_visit, JOB_MINUTES) for day in days]
        _save(folder / "calendar.csv", "site,date,crew,technicians,minutes", visits)
        _save(folder / "history/events.csv", "date,machine,component,kind,effect", events)
        if meter:
            _save(folder / "meters/readings.csv", "date,machine,meter,reading", readings)
        (folder / "taskplan.toml").write_text("time_limit_seconds = 3\n")


def _save(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
