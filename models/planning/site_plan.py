"""Planning one site, from its inputs to its published rows."""

from collections.abc import Iterator

from taskplan.models.planning.continuity import continue_from
from taskplan.models.planning.costing import cost_schedule
from taskplan.models.planning.limits import Solved, is_overdue, solve_within_capacity
from taskplan.models.planning.nominal import nominal_cost
from taskplan.models.planning.site_tables import tabulate
from taskplan.models.planning.sites import build_instance
from taskplan.schemas.result import Result
from taskplan.schemas.site import SiteInputs, SitePlan
from taskplan.schemas.summary import SiteSummary
from taskplan.schemas.wording import counted


def plan_site(inputs: SiteInputs) -> SitePlan:
    plain, settings = build_instance(inputs), inputs.settings
    continuation = continue_from(inputs, plain)
    summary = SiteSummary(
        site=inputs.site, status="no_orders", tasks=len(plain.tasks), orders=len(plain.orders),
        planned_as_of=inputs.as_of, fingerprint=inputs.fingerprint,
    )  # fmt: skip
    if not plain.orders:
        message = f"It has no future orders in the {settings.horizon_days} days after {inputs.as_of}: add visits to the calendar."
        unplanned = Solved(plain, Result(status="unknown"), cost_schedule(plain, ()))
        return SitePlan(
            summary.model_copy(update={"messages": (message,)}),
            tabulate(inputs, unplanned, continuation),
            plain.to_json(),
        )
    solved = solve_within_capacity(
        continuation.instance, settings.time_limit_seconds, settings.gap, continuation.last_plan, continuation.fixed
    )
    result = solved.result
    outcome = {
        "status": "short_of_capacity" if solved.is_short else result.status,
        "objective": result.objective,
        "bound": result.bound,
        "seconds": round(result.seconds, 3),
        "gap": result.gap,
        "cost": solved.costing.cost,
        "nominal_cost": nominal_cost(plain),
        "jobs": len(solved.costing.jobs),
        "planned_until": inputs.date_of(plain.end_day),
        "messages": (*_lateness_messages(solved), *continuation.messages),
    }
    return SitePlan(
        summary.model_copy(update=outcome),
        tabulate(inputs, solved, continuation),
        solved.instance.to_json(),
        result.model_dump_json(),
    )


def _lateness_messages(solved: Solved) -> Iterator[str]:
    overdue = [late for late in solved.costing.late if is_overdue(solved.instance, late)]
    if late := {late.task.id for late in solved.costing.late if late not in overdue}:
        shortfalls = solved.result.shortfalls
        mend = "More minutes would not help: it needs more visits, or a qualified crew on them."
        if shortfalls:
            minutes, visits = sum(lack.minutes for lack in shortfalls), len({lack.order for lack in shortfalls})
            mend = f"It lacks {minutes:,.0f} minutes over {counted(visits, 'visit')}, listed in load.csv."
        yield f"It cannot keep the hard limits of {counted(len(late), 'part')}, listed in late.csv. {mend}"
    if overdue:
        yield f"{counted(len(overdue), 'part')} past a hard limit before any visit, and planned for the first with room: see late.csv."
