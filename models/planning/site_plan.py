"""Planning one site, from its inputs to its published rows."""

from datetime import timedelta

from taskplan.models.planning.costing import cost_schedule
from taskplan.models.planning.limits import Solved, is_overdue, solve_within_capacity
from taskplan.models.planning.nominal import nominal_cost
from taskplan.models.planning.site_tables import tabulate
from taskplan.models.planning.sites import build_instance
from taskplan.schemas.result import Result
from taskplan.schemas.site import SiteInputs, SitePlan
from taskplan.schemas.summary import SiteStatus, SiteSummary


def plan_site(inputs: SiteInputs) -> SitePlan:
    instance, settings = build_instance(inputs), inputs.settings
    about = {
        "site": inputs.site,
        "tasks": len(instance.tasks),
        "orders": len(instance.orders),
        "planned_as_of": inputs.as_of,
    }
    if not instance.orders:
        message = (
            f"It has no visits in the {settings.horizon_days} days after {inputs.as_of}: add some to the calendar."
        )
        summary = SiteSummary(**about, status="no_orders", messages=(message,))
        solved = Solved(instance, Result(status="unknown"), cost_schedule(instance, ()))
        return SitePlan(summary, tabulate(inputs, solved), instance.to_json())
    solved = solve_within_capacity(instance, settings.time_limit_seconds, settings.gap)
    result, costing = solved.result, solved.costing
    if costing is None:
        raise RuntimeError("no schedule was found. " + " ".join(result.explanation))
    is_short = not all(is_overdue(instance, late) for late in costing.late)
    status: SiteStatus = "short_of_capacity" if is_short else result.status
    summary = SiteSummary(
        **about,
        status=status,
        objective=result.objective,
        bound=result.bound,
        seconds=round(result.seconds, 3),
        gap=result.gap,
        cost=costing.cost,
        nominal_cost=nominal_cost(instance),
        jobs=len(costing.jobs),
        planned_until=inputs.as_of + timedelta(instance.end_day),
    )
    return SitePlan(summary, tabulate(inputs, solved), solved.instance.to_json(), result.model_dump_json())
