"""What a change would do to its site's plan: a short search from the plan in force, without Prefect."""

import shutil
import tempfile
import threading
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import polars as pl

from taskplan.models.history.inclusions import fleet_inclusions
from taskplan.models.history.parts import PART, position_key
from taskplan.models.jobs.ledger import ledger_of_plan
from taskplan.models.jobs.pins import without_spent_pins
from taskplan.models.planning.instance.sites import split_sites
from taskplan.models.planning.replanning.handover import hand_over
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.planning.solving.limits import PinsError
from taskplan.models.reliability.fleet.estimates import Estimation, estimate_fleet
from taskplan.models.solver.solve import warm_up
from taskplan.reading.inputs import read_inputs
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import METERS_FOLDER, Fleet
from taskplan.schemas.tables.site import Preview, SiteInputs, SitePlan
from taskplan.store.database.connection import STORE_FILE, open_store
from taskplan.store.lock import hold_workspace
from taskplan.store.published.runs import latest_run
from taskplan.tasks.edit.drafts import Draft, planning_day
from taskplan.tasks.edit.journal import try_out
from taskplan.tasks.ingest.intake import take_in
from taskplan.tasks.jobs.following import Followed, follow

SEARCH_SECONDS = 0.8
_WAIT_FOR_RUN_SECONDS = 1


class BusyError(TaskplanError):
    """A run holds the workspace. The change itself is sound."""


@dataclass
class _Ground:
    """The fleet without the change: all that is slow to work out, and the same for every preview."""

    as_of: date
    fleet: Fleet
    estimation: Estimation
    followed: Followed
    plans: dict[str, SitePlan] = field(default_factory=dict)

    def inputs(self, site: str, fleet: Fleet, estimation: Estimation) -> SiteInputs:
        sites = split_sites(self.followed.still_to_do(fleet), estimation, self.as_of, self.followed.plans.values())
        return next(each for each in sites if each.site == site)

    def plan(self, site: str) -> SitePlan:
        """The published plan, brought up to date if days have passed or inputs have changed."""
        if site not in self.plans:
            inputs, last = self.inputs(site, self.fleet, self.estimation), self.followed.plans.get(site)
            if last and last.summary.fingerprint == inputs.fingerprint:
                self.plans[site] = last.carried_over()
            else:
                previous = hand_over(self.followed.plans, self.fleet.machines).get(site)
                # It is planned as a run that takes in a change is: with every published job held more firmly.
                inputs = replace(
                    inputs,
                    previous=previous,
                    jobs=self.followed.jobs_of(inputs.parts),
                    change_ids=(*inputs.change_ids, "previewed"),
                )
                self.plans[site] = _solve(inputs, 2 * SEARCH_SECONDS)
        return self.plans[site]


class Previewer:
    """Previews one workspace's changes, one at a time."""

    def __init__(self, workspace: Path) -> None:
        self.workspace, self._lock = workspace, threading.Lock()
        self._kept: tuple[object, _Ground] | None = None

    def get_ready(self, site: str | None = None) -> None:
        """Do now what the next preview would otherwise wait for."""
        with self._lock:
            ground = self._ground()
            if site in ground.followed.plans:
                ground.plan(str(site))

    def preview(self, draft: Draft) -> Preview:
        as_of = planning_day(self.workspace)
        fleet, _ = try_out(self.workspace, draft, as_of)
        rows = fleet.edits.filter(id=draft.id)
        with self._lock:
            ground, site = self._ground(), rows["site"][0]
            before, estimation = ground.plan(site), _with_renewals(ground.estimation, rows, fleet, as_of)
            fleet = without_spent_pins(fleet, ledger_of_plan(before, estimation.parts, as_of, fleet.settings))
            after = _solve(replace(ground.inputs(site, fleet, estimation), previous=before), SEARCH_SECONDS)
        return Preview(rows, before, after)

    def _ground(self) -> _Ground:
        as_of, run = planning_day(self.workspace), latest_run(self.workspace)
        files = [
            *self.workspace.glob("*.*"),
            *(self.workspace / "history").rglob("*"),
            *(self.workspace / METERS_FOLDER).rglob("*"),
        ]
        seen = [
            (path, path.stat().st_mtime_ns) for path in sorted(files) if not path.name.startswith((".", STORE_FILE))
        ]
        state = (as_of, run and run.name, seen)
        if self._kept is None or self._kept[0] != state:
            self._kept = (state, _read_ground(self.workspace, as_of))
        return self._kept[1]


def _read_ground(workspace: Path, as_of: date) -> _Ground:
    """New exports are taken into a copy of the store, so that a preview leaves no trace."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with hold_workspace(workspace, "ui", _WAIT_FOR_RUN_SECONDS, lambda _: None):
                for path in workspace.glob(f"{STORE_FILE}*"):
                    shutil.copyfile(path, Path(scratch) / path.name)
        except TaskplanError:
            raise BusyError("A run is under way, so there is no preview just now.") from None
        except OSError as error:
            raise TaskplanError(f"Could not use {error.filename}: {error.strerror}. Check its permissions.") from None
        inputs = read_inputs(workspace, as_of)
        fleet = inputs.valid_fleet()
        with open_store(Path(scratch)) as store:
            past = take_in(store, workspace, fleet, inputs.files)
            followed = follow(store, workspace, fleet, past, as_of)
    warm_up()
    return _Ground(as_of, fleet, estimate_fleet(fleet, past.events, as_of, past.context), followed)


def _solve(inputs: SiteInputs, seconds: float) -> SitePlan:
    try:
        return plan_site(replace(inputs, settings=inputs.settings.model_copy(update={"time_limit_seconds": seconds})))
    except PinsError as error:
        raise TaskplanError(f"No plan was found for {inputs.site}: {error}") from None


def _with_renewals(estimation: Estimation, rows: pl.DataFrame, fleet: Fleet, as_of: date) -> Estimation:
    """The ages after work marked done, or a failure. The lives stay as they are: only a run fits them again."""
    parts = estimation.parts
    for row in rows.filter(pl.col("action").is_in(["done", "failed"])).to_dicts():
        own = parts.filter(machine=row["machine"])
        options = own.filter(component=row["component"]).sort("renewed_on")["position"].to_list()
        named = [name for name in options if position_key(name) == position_key(row["position"] or "")]
        is_renewed = (pl.col("component") == row["component"]) & pl.col("position").is_in((named or options)[:1])
        if row["action"] == "done":
            included = fleet_inclusions(fleet).filter(machine=row["machine"], component=row["component"])
            is_renewed |= pl.col("component").is_in(included["included"].to_list())
        renewed = own.filter(is_renewed, (pl.col("renewed_on") < row["date"]).fill_null(True)).select(PART)
        ages = {
            "renewed_on": pl.lit(row["date"]),
            "used_days": pl.lit((as_of - row["date"]).days, parts.schema["used_days"]),
        }
        parts = parts.update(renewed.with_columns(**ages), on=PART)
    return replace(estimation, parts=parts)
