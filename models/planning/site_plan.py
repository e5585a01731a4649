"""Planning one site, from its inputs to its published rows."""

from collections.abc import Iterator

from taskplan.models.planning.checked import solve_checked
from taskplan.models.planning.continuity import continue_from
from taskplan.models.planning.costing import cost_schedule
from taskplan.models.planning.limits import Solved, is_overdue, solve_within_capacity
from taskplan.models.planning.nominal import nominal_cost
from taskplan.models.planning.site_tables import tabulate
from taskplan.models.planning.sites import build_instance, build_orders
from taskplan.models.solver.clock import Clock
from taskplan.schemas.formats.result import Result
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.tables.site import SiteInputs, SitePlan
from taskplan.schemas.wording import counted


def plan_site(inputs: SiteInputs) -> SitePlan:
    plain, settings = build_instance(inputs), inputs.settings
    continuation = continue_from(inputs, plain)
    summary = SiteSummary(
        site=inputs.site,
        status="no_orders",
        tasks=len(plain.tasks),
        orders=len(plain.orders),
        planned_as_of=inputs.as_of,
        fingerprint=inputs.fingerprint,
    )
    if not plain.orders:
        message = f"It has no future visits in the {settings.horizon_days} days after {inputs.as_of}: add visits to the calendar."
        unplanned = Solved(plain, Result(status="unknown"), cost_schedule(plain, ()))
        return SitePlan(
            summary.model_copy(update={"messages": (message,)}),
            tabulate(inputs, unplanned, continuation),
            plain.to_json(),
        )
    has_reserve = settings.max_booked_share < 1
    seconds = settings.time_limit_seconds * (0.6 if has_reserve else 1)
    solved = solve_within_capacity(
        continuation.instance, seconds, settings.gap, continuation.last_plan, continuation.fixed
    )
    result = solved.result
    reserve_cost = _reserve_cost(inputs, solved, settings.time_limit_seconds - result.seconds) if has_reserve else None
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
        "messages": (*_lateness_messages(solved, settings.max_booked_share), *continuation.messages),
    }
    return SitePlan(
        summary.model_copy(update=outcome),
        tabulate(inputs, solved, continuation, reserve_cost),
        solved.instance.to_json(),
        result.model_dump_json(),
    )


def _reserve_cost(inputs: SiteInputs, solved: Solved, seconds: float) -> float:
    """Solve again with whole visits, starting from the plan."""
    whole = solved.instance.model_copy(update={"orders": build_orders(inputs.calendar, inputs.as_of, 1)})
    _, costing = solve_checked(whole, Clock(seconds), inputs.settings.gap, [solved.result.executions])
    return max(solved.costing.cost - (costing or solved.costing).cost, 0)


def _lateness_messages(solved: Solved, bookable_share: float) -> Iterator[str]:
    overdue = [late for late in solved.costing.late if is_overdue(solved.instance, late)]
    if late := {late.task.id for late in solved.costing.late if late not in overdue}:
        shortfalls = solved.result.shortfalls
        fix = "More minutes would not help: it needs more visits, or a qualified crew on them."
        if shortfalls:
            minutes, visits = (
                sum(lack.minutes for lack in shortfalls) / bookable_share,
                len({lack.order for lack in shortfalls}),
            )
            fix = f"It lacks {minutes:,.0f} minutes over {counted(visits, 'visit')}, listed in load.csv."
        yield f"It cannot keep the hard limits of {counted(len(late), 'part')}, listed in late.csv. {fix}"
    if overdue:
        yield (
            f"{counted(len(overdue), 'part')} past a hard limit before any visit, "
            "and planned for the first with room: see late.csv."
        )
