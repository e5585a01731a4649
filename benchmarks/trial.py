"""Whole years of plan, fail, record and replan on a simulated fleet with known lives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import polars as pl

from taskplan.models.history.events.from_records import as_events
from taskplan.models.planning.instance.part import PartName
from taskplan.models.planning.instance.sites import build_instance, split_sites
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.planning.solving.nominal import nominal_schedule
from taskplan.models.reliability.distributions import log_survival, mean_days
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.models.reliability.fleet.estimates import estimate_fleet
from taskplan.models.reliability.lives.fleet_lives import trace_fleet
from taskplan.models.simulation.world import Event, PartKey, World
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.labour import job_cost
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import CALENDAR, CREWS, MACHINES, PINS, TASKS, Fleet
from taskplan.schemas.tables.site import SiteInputs, SitePlan

Policy = Literal["run to failure", "nominal calendar", "paper's curve", "taskplan", "true lives"]
START = date(2030, 1, 1)
COST_PER_HOUR = 60


@dataclass(frozen=True)
class Component:
    name: str
    life: Life
    duration_minutes: float
    spare_cost: float
    failure_cost: float


@dataclass(frozen=True)
class Scenario:
    """One site with a weekly visit. Before the trial, parts were replaced on reaching their mean life."""

    components: tuple[Component, ...] = (
        Component("belt", Life(shape=2.5, scale_days=300), 60, 200, 2600),
        Component("seal", Life(shape=1.8, scale_days=180), 45, 90, 1200),
        Component("bearing", Life(shape=3.5, scale_days=600), 120, 900, 5000),
    )
    machines: int = 45
    history_days: int = 5 * 365
    past_interval_lives: float = 1
    """In the history, parts were replaced at this many mean lives."""
    weekly_minutes: float = 900
    trial_days: int = 728
    replan_every_days: int = 28


class Trial:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self._last_plan: SitePlan | None = None
        installed_on = {
            f"M{number}": START - timedelta(scenario.history_days + 3 * number) for number in range(scenario.machines)
        }
        visits = [
            START + timedelta(day)
            for day in range(-7 * (scenario.history_days // 7 + scenario.machines), scenario.trial_days + 365, 7)
        ]
        tasks = [
            {"model": "*", "component": kind.name, "warmup_minutes": 0} | vars(kind) for kind in scenario.components
        ]
        shifts = [
            {"site": "site", "date": day, "crew": "crew", "technicians": 1, "minutes": scenario.weekly_minutes}
            for day in visits
        ]
        self.fleet = Fleet(
            Settings(horizon_days=182, gap=0.003, time_limit_seconds=1),
            conform(
                MACHINES,
                [
                    {"machine": name, "site": "site", "model": "A", "installed_on": day}
                    for name, day in installed_on.items()
                ],
            ),
            conform(TASKS, tasks),
            conform(CREWS, [{"crew": "crew", "cost_per_hour": COST_PER_HOUR}]),
            conform(CALENDAR, shifts),
            empty(PINS),
        )
        lives = {(machine, kind.name): kind.life for machine in installed_on for kind in scenario.components}
        self.world = World(lives, installed_on, seed)
        intervals = {part: scenario.past_interval_lives * mean_days(life) for part, life in lives.items()}
        self.events = self.world.follow_calendar(START, dict.fromkeys(installed_on, visits), intervals)

    @property
    def renewals(self) -> pl.DataFrame:
        return as_events(pl.DataFrame(self.events, schema=list(Event._fields), orient="row"))

    def play(self, policy: Policy) -> None:
        for day in range(0, self.scenario.trial_days, self.scenario.replan_every_days):
            until = START + timedelta(min(day + self.scenario.replan_every_days, self.scenario.trial_days))
            self.events += self.world.advance(until, self._jobs(policy, START + timedelta(day)))

    def costs(self) -> tuple[float, float]:
        """What the trial cost, and the same with luck taken out: each failure's chance in place of its happening."""
        watched = self.fleet.with_settings(failures_recorded_from=START)
        traced = trace_fleet(watched, self.renewals, START + timedelta(self.scenario.trial_days)).plain
        realised = expected = 0.0
        for kind in self.scenario.components:
            own = pl.concat(each.lives for (_, name), each in traced.evidence.items() if name == kind.name)
            work = float(own.filter(ended="replacement")["count"].sum()) * job_cost(
                kind.spare_cost, kind.duration_minutes, COST_PER_HOUR
            )
            lives = Sample.of(own)
            hazards = log_survival(kind.life, lives.entry) - log_survival(kind.life, lives.time)
            realised += work + lives.failures * kind.failure_cost
            expected += work + float(lives.count @ hazards) * kind.failure_cost
        return realised, expected

    def sites(self, policy: Policy, as_of: date) -> list[SiteInputs]:
        settings = self.fleet.settings.model_copy(
            update={"risk": "three_point" if policy == "paper's curve" else "fitted"}
        )
        fleet = replace(self.fleet, settings=settings)
        estimation = estimate_fleet(fleet, self.renewals, as_of)
        estimates = self._true(estimation.estimates) if policy == "true lives" else estimation.estimates
        return split_sites(fleet, replace(estimation, estimates=estimates), as_of, filter(None, [self._last_plan]))

    def _jobs(self, policy: Policy, as_of: date) -> Iterator[tuple[date, PartKey]]:
        """Plans follow on from each other, under the default freeze and move charges."""
        parts = {PartName(*part).id: part for part in self.world.lives}
        for site in self.sites(policy, as_of) if policy != "run to failure" else ():
            if policy == "nominal calendar":
                yield from (
                    (date.fromisoformat(job.order), parts[job.task]) for job in nominal_schedule(build_instance(site))
                )
            else:
                self._last_plan = plan_site(replace(site, previous=self._last_plan))
                jobs = self._last_plan.tables["schedule"].filter(pl.col("date") > as_of)
                yield from (
                    (day, (machine, part)) for day, machine, part in jobs.select("date", "machine", "component").rows()
                )

    def _true(self, estimates: pl.DataFrame) -> pl.DataFrame:
        def known(kind: Component) -> dict[str, object]:
            mean = mean_days(kind.life)
            figures = {"nominal_days": mean, "t_failure_days": 3 * mean, "failure_probability": 0.5}
            return (
                {"component": kind.name, "policy": "preventive", "priced_by": "fitted"}
                | figures
                | kind.life.model_dump()
            )

        truth = [known(kind) for kind in self.scenario.components]
        return estimates.update(pl.DataFrame(truth).cast({"curve": pl.String}), on="component", include_nulls=True)
