"""Solving the sites in parallel processes."""

import time
from dataclasses import replace

from prefect import task
from prefect.cache_policies import NO_CACHE

from taskplan.models.planning import site_plan
from taskplan.models.planning.sites import split_sites
from taskplan.models.reliability.estimates import Estimation
from taskplan.models.solver.solve import warm_up
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.site import SITE_TABLES, SiteInputs, SitePlan
from taskplan.schemas.wording import counted
from taskplan.tasks.orchestration.cluster import dask_client
from taskplan.tasks.orchestration.dispatch import Failure, dispatch, report_start
from taskplan.tasks.orchestration.tasks import Parcel
from taskplan.tasks.publishing.runs import read_site_plans, run_in_force
from taskplan.tasks.run import Run, progress


@task(name="solve site", task_run_name="solve {name}", cache_policy=NO_CACHE, persist_result=False)
def solve_site(name: str, job: Parcel[SiteInputs], ticket: str) -> Parcel[SitePlan]:
    warm_up()
    report_start(ticket)
    started = time.perf_counter()
    plan = site_plan.plan_site(job.content)
    return Parcel(
        replace(
            plan, summary=plan.summary.model_copy(update={"worker_seconds": round(time.perf_counter() - started, 3)})
        )
    )


def plan_sites(
    run: Run, estimation: Estimation, workers: int | None, scheduler: str | None, *, fresh: bool = False
) -> list[SitePlan]:
    """Unchanged sites keep their plan, unless `fresh`. So does a site whose solve fails twice, marked stale."""
    with run.stage("plan"):
        last = {plan.summary.site: plan for plan in read_site_plans(run_in_force(run.workspace, run.as_of))}
        last = {
            site: plan
            for site, plan in last.items()
            if plan.summary.planned_as_of and plan.summary.planned_as_of <= run.as_of
        }
        sites = {
            inputs.site: inputs for inputs in split_sites(run.fleet, estimation.parts, estimation.estimates, run.as_of)
        }
        plans, jobs = {}, {}
        for site, inputs in sites.items():
            previous = None if fresh else last.get(site)
            if previous and previous.summary.fingerprint == inputs.fingerprint:
                plans[site] = previous.carried_over()
            else:
                jobs[site] = replace(inputs, previous=previous and SitePlan(previous.summary, previous.tables))
        if plans:
            progress.info(f"{counted(len(plans), 'site')} unchanged, and not solved again.")
        if jobs:
            settings = run.fleet.settings
            progress.info(f"Solving {counted(len(jobs), 'site')}, for at most {settings.time_limit_seconds:g} s each.")
            largest_first = dict(sorted(jobs.items(), key=lambda job: -job[1].parts.height))
            with dask_client(workers, scheduler, len(jobs)) as client:
                outcomes = dispatch(
                    client, solve_site, largest_first, 1.5 * settings.time_limit_seconds + settings.watchdog_seconds
                )
                for number, (site, outcome) in enumerate(outcomes, 1):
                    plans[site] = _failed(site, outcome, last.get(site)) if isinstance(outcome, Failure) else outcome
                    progress.info(f"  {number}/{len(jobs)} {site}: {plans[site].summary.describe()}")
        return [plans[site] for site in sites]


def _failed(site: str, failure: Failure, last_good: SitePlan | None) -> SitePlan:
    message = f"Solving it failed twice: {failure.reason.rstrip('.')}."
    if last_good is None:
        summary = SiteSummary(site=site, status="failed", messages=(f"{message} It has no earlier plan.",))
        return SitePlan(summary, {name: empty(schema) for name, schema in SITE_TABLES.items()})
    message += f" It keeps its plan as of {last_good.summary.planned_as_of}, which is now stale."
    return last_good.carried_over(status="failed", stale=True, fingerprint="", messages=(message,))
