"""The plan stage as Prefect tasks: one that prepares the sites, and one for each site's solve."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from taskplan.models.planning import site_plan
from taskplan.models.planning.instance.sites import split_sites
from taskplan.models.planning.replanning.handover import hand_over
from taskplan.models.reliability.fleet.estimates import Estimation
from taskplan.models.solver.solve import warm_up
from taskplan.runtime.jobs import Failure, Parcel, report_start
from taskplan.runtime.threads import cpu_count, run_in_threads
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.findings import Finding
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.site import SITE_TABLES, SiteInputs, SitePlan
from taskplan.schemas.wording import counted
from taskplan.store.published.in_force import newest_plans, plan_before_undone
from taskplan.tasks.jobs.following import Followed
from taskplan.tasks.progress import progress, timed
from taskplan.tasks.stage import stage

_SITE_OVERHEAD, _MOST_SIZE_IN_THREADS = 1_000, 30_000
"""In parts times visits. Up to this, threads lose less to Python's lock than a cluster takes to start."""
_SIZE_FOR_A_MINUTE = 100_000
"""The watchdog waits a minute more for each such size: a large site on a busy machine is slow, and has not hung."""


@dataclass(frozen=True)
class Sites:
    """A fleet's sites, by name."""

    unchanged: dict[str, SitePlan]
    to_solve: dict[str, SiteInputs]
    last_plans: dict[str, SitePlan]


@stage("prepare")
def prepare_sites(
    workspace: Path, fleet: Fleet, estimation: Estimation, followed: Followed, as_of: date, fresh: bool = False
) -> Sites:
    """Build each site's inputs. One whose inputs are unchanged keeps its plan, unless `fresh` or given more time."""
    sites, fleet = Sites({}, {}, followed.plans), followed.still_to_do(fleet)
    handed_over = {} if fresh else hand_over(sites.last_plans, fleet.machines)
    for inputs in split_sites(fleet, estimation, as_of, sites.last_plans.values()):
        last = None if fresh else sites.last_plans.get(inputs.site)
        if last is None or last.summary.fingerprint != inputs.fingerprint:
            before = last and plan_before_undone(workspace, last, set(fleet.edits["id"]), as_of)
            before = before and hand_over({inputs.site: before}, fleet.machines).get(inputs.site)
            previous, jobs = handed_over.get(inputs.site), followed.jobs_of(inputs.parts)
            sites.to_solve[inputs.site] = replace(inputs, previous=previous, jobs=jobs, before_undone=before)
        elif _deserves_more_time(last.summary, fleet.settings):
            sites.to_solve[inputs.site] = replace(
                inputs, previous=last, jobs=followed.jobs_of(inputs.parts), resumes=True
            )
        else:
            sites.unchanged[inputs.site] = last.carried_over()
    if sites.unchanged:
        progress.info(f"{counted(len(sites.unchanged), 'site')} unchanged, and not solved again.")
    return sites


def _deserves_more_time(summary: SiteSummary, settings: Settings) -> bool:
    has_missed_gap = summary.status != "optimal" and (summary.gap or 0) > settings.gap
    return has_missed_gap and settings.time_limit_seconds > (summary.time_limit_seconds or 0)


@task(name="solve site", task_run_name="solve {name}", cache_policy=NO_CACHE, persist_result=False)
def solve_site(name: str, job: Parcel[SiteInputs], ticket: str | None) -> Parcel[SitePlan]:
    """Plan one site, on a worker."""
    warm_up()
    report_start(ticket)
    started = time.perf_counter()
    plan = site_plan.plan_site(job.content)
    summary = plan.summary.model_copy(update={"worker_seconds": round(time.perf_counter() - started, 3)})
    return Parcel(replace(plan, summary=summary))


def solve_sites(sites: Sites, settings: Settings, workers: int | None, scheduler: str | None) -> list[SitePlan]:
    """Run `solve_site` for each site that needs it. One whose solve fails twice keeps its last plan, marked stale."""
    plans, count, first_failures = dict(sites.unchanged), len(sites.to_solve), dict[str, Failure]()
    with timed("plan"):
        if count:
            progress.info(f"Solving {counted(count, 'site')}, for at most {settings.time_limit_seconds:g} s each.")
        for site, outcome in _solve_each(sites, settings, workers, scheduler):
            if isinstance(outcome, Failure) and outcome.is_retried:
                first_failures[site] = outcome
                progress.info(f"  {site} is tried again: {outcome.reason}")
                continue
            plan = _failed(site, outcome, sites.last_plans.get(site)) if isinstance(outcome, Failure) else outcome
            plans[site] = _retried(plan, first_failures[site]) if site in first_failures else plan
            progress.info(f"  {len(plans) - len(sites.unchanged)}/{count} {site}: {plans[site].summary.describe()}")
    return [plans[site] for site in sorted(plans)]


def _solve_each(
    sites: Sites, settings: Settings, workers: int | None, scheduler: str | None
) -> Iterator[tuple[str, SitePlan | Failure]]:
    """Small work is tried in threads first, and only what fails there goes to a cluster."""
    jobs = dict(sorted(sites.to_solve.items(), key=lambda job: -job[1].parts.height))
    sizes = [inputs.parts.height * inputs.calendar["date"].n_unique() for inputs in jobs.values()]
    size, attempt = sum(sizes) + _SITE_OVERHEAD * len(sizes), 1
    most_seconds = site_plan.PROMISED_SHARE * settings.time_limit_seconds + settings.watchdog_seconds
    most_seconds += 60 * (max(sizes, default=0) // _SIZE_FOR_A_MINUTE)
    if jobs and scheduler is None and (workers or 1) == 1 and size <= _MOST_SIZE_IN_THREADS:
        warm_up()
        for site, outcome in run_in_threads(solve_site, dict(jobs), workers or cpu_count(), most_seconds, sites):
            if isinstance(outcome, Failure):
                yield site, replace(outcome, is_retried=True)
            else:
                del jobs[site]
                yield site, outcome
        attempt = 2
    if jobs:
        from taskplan.runtime.cluster import dask_client  # Dask is slow to import.
        from taskplan.runtime.dispatch import dispatch

        with dask_client(workers, scheduler, len(jobs), preload=f"{__package__}.worker_imports") as client:
            yield from dispatch(client, solve_site, jobs, most_seconds, sites, attempt)


@stage("carry over")
def carry_over_plans(workspace: Path) -> list[SitePlan]:
    """The newest run's plans as they are, for a run that solves nothing."""
    return [plan.carried_over() for plan in newest_plans(workspace)]


def _retried(plan: SitePlan, first: Failure) -> SitePlan:
    trace = Finding("note", "solve_retried", f"The first attempt to solve it failed: {first.reason.rstrip('.')}.")
    summary = plan.summary.saying([*plan.summary.own_findings(), trace])
    return replace(plan, summary=summary.model_copy(update={"retries": 1}))


def _failed(site: str, failure: Failure, last_good: SitePlan | None) -> SitePlan:
    kept = "It has no earlier plan."
    plan = SitePlan(
        SiteSummary(site=site, status="failed"), {name: empty(table) for name, table in SITE_TABLES.items()}
    )
    if last_good:
        kept = f"It keeps its plan as of {last_good.summary.planned_as_of}, which is now stale."
        plan = last_good.carried_over(status="failed", stale=True, fingerprint="")
    text = f"Solving it failed twice: {failure.reason.rstrip('.')}. {kept}"
    return replace(plan, summary=plan.summary.saying([Finding("act", "solve_failed", text)]))
