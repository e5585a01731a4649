"""Solving the sites in parallel processes."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from taskplan.models.planning.site_plan import plan_site
from taskplan.models.planning.sites import split_sites
from taskplan.models.reliability.estimates import Estimation
from taskplan.models.solver.solve import warm_up
from taskplan.schemas.site import SiteInputs, SitePlan
from taskplan.tasks.orchestration.cluster import dask_runner
from taskplan.tasks.orchestration.tasks import Parcel
from taskplan.tasks.run import Run, progress


@task(name="solve site", cache_policy=NO_CACHE, persist_result=False)
def solve_site(inputs: Parcel[SiteInputs]) -> Parcel[SitePlan]:
    warm_up()
    return Parcel(plan_site(inputs.content))


def plan_sites(run: Run, estimation: Estimation, workers: int | None, scheduler: str | None) -> list[SitePlan]:
    sites = split_sites(run.fleet, estimation.parts, estimation.estimates, run.as_of)
    plans = {}
    warm_up()
    with run.stage("plan"), dask_runner(workers, scheduler, len(sites)) as runner:
        futures = [runner.submit(solve_site, {"inputs": Parcel(site)}) for site in sites]
        for future in futures:
            plan = future.result().content
            plans[plan.summary.site] = plan
            progress.info(f"Planned {plan.summary.site} ({len(plans)} of {len(sites)}).")
    return [plans[site.site] for site in sites]
