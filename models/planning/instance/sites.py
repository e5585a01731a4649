"""Splitting a fleet into sites, and building each site's instance from real ages and the real calendar."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta

import polars as pl

from taskplan.models.account.tie import HELD, held_as_asked, tie_to_log
from taskplan.models.history.parts import COMPONENT, ESTIMATE, PART, list_components, with_position_keys
from taskplan.models.history.services import IS_ROUTINE
from taskplan.models.meters.limits import with_limits_in_days
from taskplan.models.planning.instance.habits import with_due_days
from taskplan.models.planning.instance.kept_out import place_kept_out
from taskplan.models.planning.instance.one_offs import with_one_offs, with_requests
from taskplan.models.planning.instance.part import Part, PartName, read_parts, stop_group_of
from taskplan.models.planning.instance.policies import in_trials, with_policies
from taskplan.models.reliability.fleet.estimates import Estimation
from taskplan.models.reliability.fleet.practice import with_present_practice
from taskplan.models.reliability.policy.rows import Estimate
from taskplan.models.reliability.policy.stop_shares import with_stop_shares
from taskplan.schemas.formats.instance import Crew, Instance, Order, Pin, Shift, StopGroup, Task, size_fault
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.edits import RECENT
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import SAVINGS
from taskplan.schemas.tables.site import SiteInputs, SitePlan

END_SURCHARGE = 0.01
"""About what a part loses by keeping to its group's stops. Without it, the last stops slip past the plan's end."""
_PLANNED_FIGURES = ("nominal_days", "t_failure_days", "failure_probability")
_AGREED = ("review_decision", "accepted_interval_days", "stated_interval_days")
"""Left out of a site's inputs, so that accepting a proposal solves nothing again."""


def split_sites(
    fleet: Fleet, estimation: Estimation, as_of: date, in_force: Iterable[SitePlan] = ()
) -> list[SiteInputs]:
    """Build one `SiteInputs` for each site, given the plans `in_force`."""
    estimates = estimation.estimates.select("model", "component", "method", "oldest_life_days", *Estimate.columns())
    catalogue = fleet.tasks.with_columns(is_held_in_tasks=pl.col("review_decision").eq_missing("held"))
    catalogue = catalogue.drop(*_PLANNED_FIGURES, *_AGREED).join(estimates, on=["model", "component"])
    catalogue = catalogue.rename({"model": "task_model"}).join(estimation.last_year, on=ESTIMATE)
    parts = estimation.parts.drop("assumed", strict=False).join(catalogue, on=ESTIMATE, maintain_order="left")
    parts = _with_line_stop_costs(_at_own_pace(parts, as_of), fleet.machines, as_of)
    parts = with_requests(parts, fleet.jobs).with_columns(is_one_off=pl.col("policy") == "one-off")
    has_request = pl.col("job_duration_minutes").is_not_null()
    pins = _place_pins(fleet.pins.filter(pl.col("date") > as_of), parts)
    is_pinned = pl.struct(PART).is_in(pins.select(PART).to_struct().implode())
    is_wanted = (pl.col("policy") != "unplanned") & (
        ~pl.col("is_silent") | pl.col("max_interval_days").is_not_null() | pl.col("is_deadline")
    )
    parts = _without_risk_where_silent(parts.filter(is_wanted | is_pinned | has_request | pl.col("is_one_off")))
    parts = tie_to_log(parts, fleet, estimation.work, estimation.lives, _under_plan(in_force))
    # A one-off job is no saving: the year's account takes its part's schedule on both sides.
    parts = parts.with_columns(standing=pl.when(~(has_request & (pl.col("standing") == "tied"))).then("standing"))
    unheld_at = _by_site(parts.filter(pl.col("is_held_in_tasks").any().over("site")))
    parts = held_as_asked(parts, estimation.work)
    work_at = _by_site(estimation.work)
    last_day = as_of + timedelta(fleet.settings.horizon_days)
    calendar, cancelled = coming_visits(fleet, as_of), _sites_with_no_visit_on(fleet.calendar, as_of)
    pins = pins.join(fleet.machines.select("machine", "site"), on="machine").filter(
        pl.col("date").is_between(as_of, last_day, "right")
    )
    parts_at, calendar_at, pins_at = map(
        _by_site, (parts, calendar.sort("date", "crew"), pins.drop("row").sort("date", *PART))
    )
    kept_out_at = _by_site(place_kept_out(fleet.kept_out, parts, as_of - timedelta(fleet.settings.record_lag_days)))
    edits_at = _by_site(fleet.edits.filter(pl.max_horizontal("date", "to_date") >= as_of - RECENT))
    return [
        SiteInputs(
            site,
            as_of,
            fleet.settings,
            parts_at[site],
            crew_rates(fleet.crews, site),
            calendar_at[site],
            pins_at[site],
            work_at[site],
            estimation.lives.join(parts_at[site].select(ESTIMATE), on=ESTIMATE, how="semi"),
            unheld_parts=unheld_at.get(site),
            is_todays_visit_cancelled=site in cancelled,
            kept_out=kept_out_at[site].drop("site"),
            change_ids=tuple(edits_at[site]["id"].unique(maintain_order=True)),
        )
        for site in fleet.machines["site"].unique().sort()
    ]


def _under_plan(plans: Iterable[SitePlan]) -> set[tuple[str, str]]:
    """The model and component of each task whose intervals these plans chose."""
    savings = pl.concat([empty(SAVINGS), *(plan.tables["savings"] for plan in plans)])
    return set(savings.filter(~pl.col("standing").is_in(HELD).fill_null(False)).select("model", "component").rows())


def _with_line_stop_costs(parts: pl.DataFrame, machines: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """A machine in a line takes the highest stop cost of the line's machines in service, planned or not."""
    in_lines = machines.filter(pl.col("line").is_not_null(), (pl.col("retired_on") > as_of).fill_null(True))
    return parts.update(in_lines.select("machine", pl.col("stop_cost").max().over("site", "line")), on="machine")


def coming_visits(fleet: Fleet, as_of: date) -> pl.DataFrame:
    """The rows of the calendar within the horizon."""
    last_day = as_of + timedelta(fleet.settings.horizon_days)
    return fleet.calendar.filter(pl.col("date").is_between(as_of, last_day, "right"), pl.col("technicians") > 0)


def _sites_with_no_visit_on(calendar: pl.DataFrame, day: date) -> set[str]:
    """A calendar that lists only later days says nothing of this one."""
    is_visit = (pl.col("date") == day) & (pl.col("technicians") > 0)
    return set(calendar.filter(pl.col("date") <= day).filter(~is_visit.any().over("site"))["site"])


def _place_pins(pins: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Each pin with its part's position: the one that it names, else the oldest."""
    held = with_position_keys(parts.join(pins, on=COMPONENT, how="semi"))
    options = with_position_keys(pins.with_columns(pl.col("position").fill_null(""))).join(
        held.select(*COMPONENT, "age_days", found="position", found_key="key"), on=COMPONENT
    )
    is_named = pl.col("found_key") == pl.col("key")
    chosen = options.sort(is_named, "age_days", descending=True, maintain_order=True).unique("row", keep="first")
    return chosen.with_columns(position="found").select(pins.columns).unique([*PART, "date"])


def _without_risk_where_silent(parts: pl.DataFrame) -> pl.DataFrame:
    """A machine that seems retired is planned as if no life were known: for its limits and pins alone."""
    is_silent = pl.col("is_silent")
    policy = (
        pl.when(pl.col("max_interval_days").is_null(), ~pl.col("is_deadline"))
        .then(pl.lit("unplanned"))
        .otherwise(pl.lit("limit only"))
    )
    return parts.with_columns(
        *(
            pl.when(~is_silent).then(name).alias(name)
            for name in (*_PLANNED_FIGURES, "best_interval_days", "location_variance")
        ),
        present_interval_days=pl.when(is_silent).then("max_interval_days").otherwise("present_interval_days"),
        policy=pl.when(is_silent).then(policy).otherwise("policy"),
    )


def _by_site(frame: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return defaultdict(frame.clear, {site: rows for (site,), rows in frame.partition_by("site", as_dict=True).items()})


def check_sizes(fleet: Fleet, as_of: date) -> list[Problem]:
    """Sites too large to plan, found before any part is listed."""
    stated = pl.col("positions")
    rows = fleet.tasks.with_columns(
        len=pl.coalesce(stated.cast(pl.Int64, strict=False), stated.str.count_matches("|", literal=True) + 1, 1)
    )
    tasks = (
        list_components(fleet.machines, fleet.tasks)
        .join(rows.select("component", "len", task_model="model"), on=ESTIMATE)
        .group_by("site")
        .agg(tasks=pl.col("len").cast(pl.Int64).sum())
    )
    ahead = fleet.calendar.filter(
        pl.col("date").is_between(as_of, as_of + timedelta(fleet.settings.horizon_days), "right")
    )
    sizes = tasks.join(ahead.group_by("site").agg(pl.col("date").n_unique()), on="site").sort("site")
    return [
        Problem("calendar", f"site {site!r}: {fault}") for site, *size in sizes.rows() if (fault := size_fault(*size))
    ]


def crew_rates(crews: pl.DataFrame, site: str) -> pl.DataFrame:
    applicable = crews.filter(pl.col("site").fill_null(site) == site).sort("crew", "site", nulls_last=True)
    return applicable.unique("crew", keep="first", maintain_order=True).select("crew", "cost_per_hour", "assumed")


def _at_own_pace(parts: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each part with its own life, limit, interval and failure cost in place of its estimate's, and with its ages."""
    stated_days = pl.col("max_interval_days")
    repair_saves = (pl.col("failure_cost") - pl.col("repair_cost")).fill_null(0) * pl.col("repaired_share").fill_null(0)
    parts = with_limits_in_days(parts, as_of).with_columns(
        pl.col("scale_days", "nominal_days", "t_failure_days", "best_interval_days") / pl.col("pace"),
        failure_cost=(pl.col("failure_cost") - repair_saves) * pl.col("failure_cost_factor").fill_null(1),
    )
    best_days = pl.when(pl.col("best_interval_days").is_not_null()).then(
        pl.min_horizontal("best_interval_days", stated_days)
    )
    is_habit = IS_ROUTINE & stated_days.is_null() & pl.col("max_interval_usage").is_null() & ~pl.col("is_silent")
    is_deadline = stated_days.is_not_null() & (pl.col("due_on").is_not_null() | pl.col("season").is_not_null())
    parts = with_present_practice(parts).with_columns(
        habit_days=pl.when(is_deadline).then(stated_days).when(is_habit).then("current_interval_days"),
        is_deadline=is_deadline,
        max_interval_days=pl.when(~is_deadline).then(stated_days),
    )
    return parts.with_columns(age_days=_age_days(), best_interval_days=best_days)


def _age_days() -> pl.Expr:
    """Where the last renewal is unknown, the part's likely age; but a legal limit cannot rest on a guess, so it is due."""
    # The three-point curve takes T_failure as a hard limit, which a guessed age must not break.
    ceiling = pl.when(priced_by="three_point").then("nominal_days")
    likely = pl.min_horizontal(pl.col("likely_age_days").fill_null(0), ceiling)
    return pl.col("used_days").fill_null(
        pl.min_horizontal(pl.max_horizontal(likely, "max_interval_days", "habit_days"), "machine_days")
    )


def build_orders(calendar: pl.DataFrame, as_of: date, bookable_share: float) -> tuple[Order, ...]:
    """One site's visits after `as_of`. An order's id is its date."""
    shifts: dict[date, dict[str, Shift]] = defaultdict(dict)
    for row in calendar.filter(pl.col("date") > as_of, pl.col("technicians") > 0).sort("date", "crew").to_dicts():
        shifts[row["date"]][row["crew"]] = Shift(
            technicians=row["technicians"],
            minutes=row["minutes"] * bookable_share,
            call_out_cost=row["call_out_cost"] or 0,
        )
    return tuple(Order(id=day.isoformat(), day=(day - as_of).days, crews=crews) for day, crews in shifts.items())


def build_instance(inputs: SiteInputs, parts: Mapping[str, Part] | None = None) -> Instance:
    """`parts` are those of `inputs`, if they are read already."""
    visiting = set(inputs.calendar["crew"])
    crews = tuple(Crew(id=crew, cost_per_hour=rate) for crew, rate, _ in inputs.crews.rows() if crew in visiting)
    pins: dict[str, list[Pin]] = defaultdict(list)
    for pin in inputs.pins.to_dicts():
        pins[PartName.of(pin).id].append(Pin(order=pin["date"].isoformat(), crew=pin["crew"]))

    def at_site(part: Part) -> Task:
        task = part.as_task(inputs.as_of)
        present = task.crews and tuple(crew for crew in task.crews if crew in visiting)
        is_unplanned = task.life is None and part.estimate.policy == "unplanned"
        return task.model_copy(update={"crews": present, "pins": tuple(pins[task.id]), "run_to_failure": is_unplanned})

    stopped = inputs.parts.filter(pl.col("stop_cost") > 0).select("machine", "line", "stop_cost").to_dicts()
    stop_costs = {stop_group_of(machine): machine["stop_cost"] for machine in stopped}
    parts = parts or read_parts(inputs.parts)
    instance = Instance(
        name=inputs.site,
        horizon_end=inputs.settings.horizon_end,
        end_surcharge=END_SURCHARGE if stop_costs else 0,
        crews=crews,
        stop_groups=tuple(StopGroup(id=name, stop_cost=cost) for name, cost in sorted(stop_costs.items())),
        orders=build_orders(inputs.calendar, inputs.as_of, inputs.settings.max_booked_share),
        tasks=tuple(map(at_site, parts.values())),
    )
    instance = with_policies(with_stop_shares(instance))
    return with_one_offs(with_due_days(instance, in_trials(instance, parts), inputs.as_of), inputs)
