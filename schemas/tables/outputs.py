"""The tables that a run publishes."""

from taskplan.schemas.findings import LEVELS
from taskplan.schemas.tables.columns import (
    count,
    day,
    flag,
    number,
    optional,
    shared,
    shared_optional,
    signed,
    table,
    text,
)

_POSITION = text("Which of the machine's several such parts; empty where it has one.")
_STOP_GROUP = optional(text("The machine or line that is stopped for it, if that costs anything."))
_LIFE = {
    "distribution": optional(
        text("`weibull` or `lognormal`: the plain law nearest to the life, with its B10 and scale.")
    ),
    "shape": optional(signed("Its Weibull shape, or the standard deviation of a lognormal life's logarithm.")),
    "scale_days": optional(signed("Its Weibull scale, or lognormal median.")),
}
_CURVE = optional(
    text(
        "The life that the plan uses: pairs `age:cumulative hazard`, with ages over `scale_days`, "
        "joined by straight lines on Weibull paper."
    )
)
_WITH_INTERVALS = (
    "shape",
    "scale_days",
    "nominal_days",
    "t_failure_days",
    "failure_probability",
    "weibull_shape",
    "weibull_scale_days",
)
_INTERVALS = {
    f"{name}_{end}": optional(signed(f"The {word} end of the confidence interval for `{name}`."))
    for name in _WITH_INTERVALS
    for end, word in (("low", "lower"), ("high", "upper"))
}
_PRESENT = {
    "present_interval_days": optional(number("The interval of present practice; empty if that is running to failure.")),
    "present_basis": optional(
        text(
            "From: `stated` in tasks, the `history`, the rate of `uneven` jobs, the `limit`, or `none` for running to failure."
        )
    ),
}

ESTIMATES = table(
    "estimates",
    "One row for each row of tasks.",
    {
        **shared("model", "component"),
        "failures": count("Failures, with each one's follow-ups counted in it."),
        "suspensions": count("Lives cut short by a replacement, retirement or the as-of date."),
        "method": text("What the estimate rests on."),
        **shared_optional("nominal_days", "t_failure_days", "failure_probability"),
        "weibull_shape": optional(
            signed("The plain maximum-likelihood Weibull shape, from the spells of known age; empty where none exists.")
        ),
        "weibull_scale_days": optional(signed("The scale of that same fit.")),
        "policy": text("`preventive`, `run to failure`, `limit only`, `habit`, `one-off` or `unplanned`."),
        "best_interval_days": optional(
            number(
                "The cheapest interval in the long run, capacity ignored. A run counts stops and call-outs.", most=1e300
            )
        ),
        "saving_against_nominal": optional(
            number("The share of the long-run cost that this policy saves over replacing every f days.")
        ),
        "notes": optional(text("Warnings, and what to supply.")),
        "priced_by": optional(text("`fitted` or `three_point`: the risk curve that the plan uses.")),
        **_LIFE,
        **_INTERVALS,
        "aic_weibull_minus_lognormal": optional(signed("Positive where the lognormal fits better.")),
        "kaplan_meier_distance": optional(
            number("The widest distance between the chosen life's survival curve and Kaplan–Meier's.")
        ),
        "oldest_life_days": optional(number("The longest life seen, ended or not.")),
        "job_cost": optional(signed("Spares and labour of one replacement by the cheapest qualified crew.")),
        "best_cost_per_day": optional(signed("Long-run cost of one part under the policy.")),
        "location_variance": optional(signed("Variance of the estimate of log `scale_days`.")),
        "log_spread_variance": optional(
            signed("Variance of the estimate of log spread (log 1/shape for Weibull, log shape for lognormal).")
        ),
        "location_log_spread_covariance": optional(signed("Their covariance.")),
        "repaired_share": optional(
            number("The share of failures that were repaired, and left the part as old as it was.", most=1)
        ),
        "first_failures": count("The failures of parts of unknown age, which the plain fit leaves out."),
        "exposure_days": number("Days watched, over all parts."),
        "days_between_failures": optional(
            number("Exposure over failures: the MTBF of one part under the care that it has had.")
        ),
        **_PRESENT,
        "kept_interval_days": optional(number("The median age at a preventive job.")),
        "b10_days": optional(signed("The age by which a tenth of the parts have had a failure.")),
        "b10_days_low": optional(signed("The lower end of its confidence interval.")),
        "b10_days_high": optional(signed("Its upper end.")),
        "age_unit": optional(text("`days`, or the meter that wears the part.")),
        "usage_per_day": optional(
            number("The fleet's usual rate on that meter, at which the columns in days are given.")
        ),
        "weibull_scale": optional(signed("`weibull_scale_days` in the unit of age.")),
        "weibull_scale_low": optional(signed("The lower end of its confidence interval.")),
        "weibull_scale_high": optional(signed("Its upper end.")),
        "best_interval_usage": optional(signed("`best_interval_days` in the meter's unit.")),
        "on_failure": optional(text("`replace` or `repair`: how failures that do not say were taken.")),
        "on_failure_basis": optional(text("What decided that.")),
        "stop_share": optional(
            signed("In a run: what the median part's job bears of stops and call-outs, in the long run.")
        ),
        "curve": _CURVE,
        "wear_out_shape": optional(signed("Where random or early failures likely hide a wear-out: its Weibull shape.")),
        "wear_out_scale_days": optional(signed("Its scale.")),
        "early_failure_share": optional(number("Where new parts clearly fail most: the share that do within 30 days.")),
        "life_changed_on": optional(day("Where the life has clearly changed: for parts fitted since about this day.")),
        "life_change_factor": optional(number("How many times as long they last. The figures are theirs.")),
        "lost_record_share": optional(number("Where records are clearly missing: their share of all renewals.")),
    },
)

MACHINE_EFFECTS = table(
    "machine_effects",
    "How fast each machine wears its parts beside a typical one, the fastest first. All 1 where the fleet seems uniform.",
    {
        **shared("site", "machine"),
        "wear_factor": number("At 2, its parts last half as long. It is shrunk toward its site and the fleet."),
        "wear_factor_low": number("The lower end of its interval."),
        "wear_factor_high": number("Its upper end."),
        "site_wear_factor": number("The part of the factor that its whole site shares."),
        "failures": count("Its failures in the whole history."),
    },
)

MACHINE_HISTORY = table(
    "machine_history",
    "Each machine's latest events: 500 of them, falling to 10 as the fleet grows from 1,000 machines to 50,000.",
    {
        **shared("machine"),
        "number": count("Its place in the machine's whole history, from 1.", least=1),
        **shared("date", "component"),
        "position": optional(_POSITION),
        "role": text("`failure`, `follow_up`, `job` (a preventive replacement) or `service`."),
        "effect": optional(text("`replaced`, `repaired` or `inspected`, as the estimates took it.")),
        "effect_assumed": flag("Whether no record says so."),
        "days_since_renewal": optional(count("Days since the part's last renewal among these rows.")),
        **shared_optional("work_order", "cost"),
    },
)

SURVIVAL = table(
    "survival",
    "Each estimate's Kaplan–Meier curve, thinned to at most 200 steps.",
    {
        **shared("model", "component"),
        "age_days": number("An age at which something failed."),
        "survival": number("The share still working after that age."),
        "survival_low": number("The lower edge of Greenwood's pointwise band."),
        "survival_high": number("Its upper edge."),
    },
)

MEAN_CUMULATIVE = table(
    "mean_cumulative",
    "Each estimate's mean cumulative function, thinned to at most 200 steps.",
    {
        **shared("model", "component"),
        "age_days": number("An age at which something failed."),
        "mean_failures": number("The failures by that age of one part that is repaired each time."),
        "mean_failures_low": number("The lower edge of the pointwise band."),
        "mean_failures_high": number("Its upper edge."),
        "trend_score": optional(signed("Laplace's statistic for the whole curve: above 1.96, failures rise with age.")),
    },
)

_FORECAST = {
    "forecast_failures": signed("Failures expected, given the replacements really made."),
    "forecast_low": count("The lower end of the prediction interval."),
    "forecast_high": count("Its upper end."),
    "actual_failures": count("Failures that happened."),
    "verdict": text("`as forecast`, `more than forecast` or `fewer than forecast`."),
}
BACKTEST = table(
    "backtest",
    "One row for each estimate, and a last one, with no component, for those that are `in_total`.",
    {
        **shared_optional("model", "component"),
        "method": optional(text("What the estimate rested on.")),
        "after": day("The last day of the history that was fitted."),
        "until": day("The last day of the test."),
        "fitted_failures": count("Failures in the history that was fitted."),
        **_FORECAST,
        "verdict": text(
            "`as forecast`, `more than forecast` or `fewer than forecast`; or `too little to tell`, "
            "within an interval that starts at 0 or spans more than a factor of ten."
        ),
        "same_as_last_year": signed("Failures in the last year that was fitted, scaled to the length of the test."),
        "in_total": optional(
            flag("Whether the last row counts it: those with so wide an interval only if all have one.")
        ),
    },
)

SCHEDULE = table(
    "schedule",
    "One row for each planned job.",
    {
        **shared("site", "date", "machine", "component", "crew"),
        "timing": text(
            "`early`, `on_time` or `delayed`, against the nominal frequency.", among=("early", "on_time", "delayed")
        ),
        **shared("spare_cost"),
        "labour_cost": signed("Duration times the crew's rate."),
        "expected_failure_cost": signed("Cost of the failures expected in the interval that this job ends."),
        **shared("duration_minutes"),
        "interval_days": signed("The part's age at this job, if it does not fail before."),
        "timing_against_best": text("The same, against the estimate's best interval, where it has one."),
        "flags": optional(
            text(
                "Any of `pinned`, `frozen`, `overdue`, `late`, `at_limit` (the next visit would pass a hard limit), "
                "`past_t_failure`, `age_assumed` and `one_off`, split by spaces."
            )
        ),
        "why": text("Why the job sits on this date: what the crew's visit before and after would do instead."),
        "position": optional(_POSITION),
        "stop_cost": optional(signed("An equal share of its stop. The shares add up to the cent.")),
        "call_out_cost": optional(signed("The same, of its crew's call-out.")),
        "stop_group": _STOP_GROUP,
        **shared_optional("job_id"),
        "work_order": optional(text("The order that is open for it already. An export makes no other.")),
    },
)
WORK_COSTS = ("spare_cost", "labour_cost", "stop_cost", "call_out_cost")

PARTS = table(
    "parts",
    "Each planned part as the plan saw it.",
    {
        **shared("site", "machine", "model", "component"),
        "as_of": day("The plan's day 0."),
        "renewed_on": optional(day("The last known renewal; empty where the age is assumed.")),
        "age_days": number("The part's age on day 0."),
        **shared("failure_cost", "nominal_days", "t_failure_days", "failure_probability"),
        **_LIFE,
        "run_to_failure": flag("Whether prevention does not pay."),
        "closing_cost": signed(
            "The charge for the stretch after its last job: its risk, and the life that it uses up."
        ),
        **shared_optional("retired_on"),
        "position": optional(_POSITION),
        "repaired_share": optional(number("The share of its failures that leave it as old as it was.", most=1)),
        "pace": optional(
            number("How fast it ages beside its estimate, by use and wear. The figures here allow for it.")
        ),
        "use_per_day": optional(
            number("The coming rate on its meter. With one, `age_days` is its use over this rate.")
        ),
        "stop_group": _STOP_GROUP,
        "stop_cost": optional(signed("The whole cost of one such stop.")),
        "call_out_crew": optional(text("The crew that must be called out for it, if none comes without a fee.")),
        "call_out_cost": optional(signed("That crew's lowest fee.")),
        "stop_share": optional(signed("What its job bears of stops and call-outs, in the long run.")),
        "best_interval_days": optional(signed("Its own best interval, with that share.")),
        "best_cost_per_day": optional(signed("Its long-run cost under that policy.")),
        "curve": _CURVE,
        "use_curve": optional(
            text("Its seasons: pairs `day:use` from `as_of`, which repeat each year. Use is in days at `use_per_day`.")
        ),
    },
)

LOAD = table(
    "load",
    "One row for each crew at each visit.",
    {
        **shared("site", "date", "crew", "technicians", "minutes"),
        "booked_minutes": number("Minutes that the plan uses, warm-up included."),
        "missing_minutes": number("Extra minutes that would let the site keep its hard limits."),
        "saving_per_extra_hour": signed("An estimate of what one more hour of this crew would save."),
    },
)

CHANGES = table(
    "changes",
    "What this run changed in the plan before.",
    {
        **shared("site", "machine", "component"),
        "change": text("`added`, `moved`, `dropped`, or `reassigned` to another crew."),
        **shared_optional("date"),
        "previous_date": optional(day("The job's date in the plan before.")),
        **shared_optional("crew"),
        "reason": text("Why."),
        "saving": optional(
            signed("On a part's first row: what its new dates save over its old ones, on today's age and estimate.")
        ),
        "position": optional(_POSITION),
    },
)

LATE = table(
    "late",
    "Each interval that passes a hard limit.",
    {
        **shared("site", "machine", "component"),
        "due_date": day("When it reaches the limit."),
        "date": optional(day("When it is planned; empty if there is no room within the plan.")),
        "days_late": number("Up to that day, or to the plan's end."),
        "overdue": flag("Whether the limit passed before any visit could take the job."),
        "position": optional(_POSITION),
    },
)

PENDING = table(
    "pending",
    "Published jobs due today or within `record_lag_days`, and not yet recorded. The plan takes them as done.",
    {
        **shared("site", "date", "machine", "component", "crew"),
        "interval_days": SCHEDULE.columns["interval_days"],
        "limit_date": optional(day("When the part reaches its hard limit if the job was not done.")),
        "position": optional(_POSITION),
        **shared_optional("job_id"),
    },
)

INCLUDED = table(
    "included",
    "Jobs that a larger job of the schedule also does. Their minutes and costs are in that job's row.",
    {
        **shared("site", "date", "machine", "component", "crew"),
        "interval_days": SCHEDULE.columns["interval_days"],
        "included_in": text("The larger job's component."),
        "position": optional(_POSITION),
    },
)

JOB_LEDGER = table(
    "job_ledger",
    "The planned jobs and those of earlier plans, each with its state and the record that closed it.",
    {
        **shared("job_id", "site", "machine", "component"),
        "position": optional(_POSITION),
        "date": day("The day for which it was last planned."),
        "state": text(
            "`planned`; `pending`; `done`; `closed`, if its order came back with no renewal on record; or `dropped`.",
            among=("planned", "pending", "done", "closed", "dropped"),
        ),
        "closed_on": optional(day("The day of the record or mark that closed it.")),
        "work_order": optional(text("That record's work order.")),
        "came_with_id": optional(flag("Whether a record of work done carries the job's id.")),
    },
)

_YEARLY_COSTS = {
    "present_cost_per_year": signed("Jobs, stops, call-outs and failures under present practice."),
    "planned_cost_per_year": signed("The same at the plan's intervals."),
}
SAVINGS = table(
    "savings",
    "Where the saving on present practice comes from: one row for each row of tasks at each site.",
    {
        **shared("site", "model", "component"),
        "parts": count("How many there are."),
        **_PRESENT,
        "proposed_interval_days": optional(
            number("The median part's best interval, or a trial's step; empty to run to failure.")
        ),
        **_YEARLY_COSTS,
        "saving_per_year": signed("Their difference."),
        "saving_per_year_low": signed("The lower end of its range, from the uncertainty of the fit."),
        "saving_per_year_high": signed("Its upper end."),
        "present_failures_per_year": signed("Failures under present practice."),
        "planned_failures_per_year": signed("Failures at the plan's intervals."),
        "planned_failure_cost_per_year": signed("What those cost."),
        "planned_cost_per_year_low": signed("The lower end of the plan's cost, from the uncertainty of the fit."),
        "planned_cost_per_year_high": signed("Its upper end."),
        "decision": optional(text("`keep`, `shorten`, `lengthen`, `start` or `stop`.")),
        "standing": optional(
            text(
                "`tied` to the log; `unconfirmed`, planned with no saving claimed; or held at today's practice, as "
                "`not tied`, `assumed`, or `held` in tasks. Empty for work with no life."
            )
        ),
        "evidence": optional(text("Why, in words.")),
        "ask_for": optional(text("The assumed columns that could change the decision.")),
        "confirmation": optional(
            text(
                "What the lives say of the change, with no model: `confirmed`, `not confirmed`, `contradicted` (so it is "
                "not made), or `trial` (beyond the ages seen). Empty where no change is chosen."
            )
        ),
        "present_jobs_per_year": optional(signed("Preventive jobs under present practice.")),
        "present_interval_usage": optional(number("`present_interval_days` on that part's meter.")),
        "proposed_interval_usage": optional(number("`proposed_interval_days` on that part's meter.")),
        "forgone_decision": optional(text("Of a row that is `held`: the `decision` if it were not.")),
        "forgone_interval_days": optional(number("The interval that would be proposed then.")),
        "forgone_interval_usage": optional(number("The same on its meter.")),
        "forgone_saving_per_year": optional(signed("What that would save, if every visit had room.")),
        "forgone_failures_per_year": optional(signed("How many fewer failures it would have.")),
    },
)
YEAR = table(
    "year",
    "The year's account: a row for each machine, work and kind. A cost is empty where neither the log nor tasks gives one.",
    {
        **shared_optional("site", "machine"),
        "work": text("A component, a routine, or `other work`."),
        "kind": text("`preventive` or `corrective`."),
        "recorded_orders": signed(
            "Done rows of the exports in the 365 days before the as-of date, less duplicates. Components share a row."
        ),
        "recorded_cost": optional(signed("What those rows record.")),
        "present_orders": signed("Orders expected in the 365 days after it, if nothing changes."),
        "present_cost": optional(signed("What those would record.")),
        "present_lost_output": optional(
            signed("What they would not: the rest of `failure_cost`, stops and call-outs.")
        ),
        "planned_orders": signed("Orders expected under the plan."),
        "planned_cost": optional(signed("What those would record.")),
        "planned_lost_output": optional(signed("What they would not.")),
    },
)
FINDINGS = table(
    "findings",
    "One row for each thing that a run wants to say, by level and then by what it could cost.",
    {
        "level": text(
            "`act`: the plan is wrong or unsafe until someone does. `check`: a guess that may be wrong. `note`: for the record.",
            among=LEVELS,
        ),
        "code": text("Names the cause, for programs."),
        "subject": optional(text("All the machines, components, sites or rows that it concerns, with `; ` between.")),
        "count": count("How many there are."),
        "text": text("What was found."),
        "fix": optional(text("What to do about it.")),
        "cost_at_stake": optional(signed("The yearly cost that it bears on, where that can be told.")),
    },
)
SENSITIVITY = table(
    "sensitivity",
    "The assumed or uncertain inputs, those that move the plan's cost most first. Each is varied alone, with the intervals held.",
    {
        "input": text("A figure of the workspace, or a fitted life."),
        "basis": text(
            "`assumed`, and varied from half to double; or `fitted`, and varied over its confidence interval."
        ),
        "less_per_year": signed("How much less the plan may cost."),
        "more_per_year": signed("How much more."),
    },
)
SAVING_DRAWS = table(
    "saving_draws",
    "Each site's yearly costs under lives that the fits leave plausible. Summed over sites, they give the fleet's range.",
    {**shared("site"), "draw": count("0 is the fit itself."), **_YEARLY_COSTS},
)

SPARES = table(
    "spares",
    "Spare parts needed at each site in each month of its plan.",
    {
        **shared("site", "component"),
        "month": day("The month's first day."),
        "planned": count("Planned jobs."),
        "expected_failures": number("Failures expected."),
        "stock": count("Parts that cover both, with the chance set by `service_level`."),
    },
)

_PERCENTILES = {
    f"budget_p{level}": signed(f"The {level}th percentile, over chance failures and the fits' uncertainty.")
    for level in (10, 50, 90)
}
BUDGET = table(
    "budget",
    "What each site will pay up to its plan's end: spares, labour, stops, call-outs, failures and other work.",
    {
        **shared("site"),
        "work_cost": signed("Spares, labour, stops and call-outs of the planned jobs."),
        **_PERCENTILES,
        "reserve_cost": optional(signed("How much cheaper the plan would be if whole visits could be booked.")),
        "other_work_cost": optional(signed("What the log forecasts of the work that is not planned.")),
    },
)

WHAT_IF = table(
    "what_if",
    "One row for each case of a what-if study.",
    {
        "question": text("`capacity`, `scenarios` or `visits`."),
        "scenario": text("The case's name."),
        "visits": count("The number of visits; with `--crew`, of that crew."),
        "index_c": optional(signed("Time that the nominal calendar would need, over the time available.")),
        "status": text("As for a site."),
        "cost": optional(signed("The plan's cost.")),
        "bound": optional(signed("No plan for this case costs less.")),
        "gap": optional(number("(cost - bound) / cost.")),
        "planned_share": optional(number("The share of the cost that is spares, labour, stops and call-outs.")),
        "executions": optional(count("Planned jobs.")),
        "total_cost": optional(signed("The cost, and the price of the visits.")),
        "cheapest": flag("Whether it has its question's lowest total."),
        "cannot_be_told_from": optional(text("The cases whose total differs from this one's by less than their gaps.")),
    },
)

VARIANCES = {
    "variance_work_missed": signed("Planned jobs not done, at their planned cost."),
    "variance_work_added": signed("Preventive jobs done but not planned, at standard cost; and services, as recorded."),
    "variance_price": signed("What preventive jobs cost above their planned or standard cost."),
    "variance_failure_count": signed("Failures above those expected, at the catalogue's failure cost."),
    "variance_failure_cost": signed("What failures and their follow-ups cost above the catalogue's failure cost."),
    "variance_stops": signed(
        "The stops and call-outs that the records imply, less those planned, at the plan's prices."
    ),
}
AMOUNTS = {
    "planned_cost": signed("Spares, labour, stops, call-outs and the failures expected within the period."),
    "actual_cost": signed(
        "Recorded cost, or standard cost where none is recorded; and the stops and call-outs implied."
    ),
    **VARIANCES,
    "imputed_cost": signed("The part of the actual cost that is standard cost, for want of a record."),
    "actual_failure_cost": signed("The part of the actual cost that went on failures."),
    "expected_failures": number("Failures that the plans in force expected."),
    "failures": count("Failures that happened."),
}
OUTCOMES = (
    "on_time",
    "early",
    "late",
    "missed",
    "overtaken",
    "unplanned",
    "failure",
    "expected",
    "follow_up",
    "service",
    "pending",
)

RECONCILIATION_LINES = table(
    "reconciliation_lines",
    "One row for each job planned or done, each failure, and each part's expected failures in a month.",
    {
        **shared("site", "machine", "component", "date"),
        "outcome": text(f"One of {', '.join(OUTCOMES)}.", among=OUTCOMES),
        "planned_date": optional(day("When the job was planned for.")),
        **shared_optional("work_order"),
        **AMOUNTS,
        "position": optional(_POSITION),
        **shared_optional("job_id"),
    },
)
RECONCILIATION = table(
    "reconciliation",
    "One row for each component of each machine. The variances add up to actual minus planned cost.",
    {**shared("site", "machine", "component"), **AMOUNTS},
)
_RANK = {"rank": count("1 for the most critical: the most spent on failures.")}
ROLL_UPS = (
    table("costs_by_site", "The reconciliation by site.", {**shared("site"), **_RANK, **AMOUNTS}),
    table("costs_by_component", "The reconciliation by component.", {**shared("component"), **_RANK, **AMOUNTS}),
    table("costs_by_machine", "The reconciliation by machine.", {**shared("machine"), **_RANK, **AMOUNTS}),
    table("costs_by_month", "The reconciliation by month.", {"month": day("The month's first day."), **AMOUNTS}),
)
MODEL_CHECK = table(
    "model_check",
    "The period's failures against the plans' models, by component, and in a last row for all.",
    {**shared_optional("component"), **_FORECAST},
)
CATALOGUE_CHECK = table(
    "catalogue_check",
    "Figures in tasks that the last two years' records contradict.",
    {
        **shared("model", "component"),
        "figure": text("Which figure."),
        "catalogue": signed("What tasks says."),
        "recorded": signed("The mean of the records."),
        "records": count("How many there are."),
    },
)
HISTORY_REVIEW = table(
    "history_review",
    "The whole history up to the as-of date, for each row of tasks.",
    {
        **shared("model", "component"),
        "preventive_jobs": count("Preventive renewals."),
        "failures": AMOUNTS["failures"],
        "actual_cost": AMOUNTS["actual_cost"],
        "actual_failure_cost": AMOUNTS["actual_failure_cost"],
        "kept_interval_days": optional(number("The median age at a preventive renewal.")),
        "best_interval_days": optional(ESTIMATES.columns["best_interval_days"]),
        "policy": ESTIMATES.columns["policy"],
    },
)
ROUTINE_EFFECTS = table(
    "routine_effects",
    "Corrective orders by time since a routine: a row for each stretch, or one alone where there is nothing to show.",
    {
        **shared("model", "component"),
        "verdict": text("Whether the routine helps, in words. It is advice, and changes no plan."),
        "ratio": optional(signed("The rate in the later half of its interval over that in the earlier half.")),
        "ratio_low": optional(signed("The lower end of its 95% interval.")),
        "ratio_high": optional(signed("The upper end.")),
        "from_days": optional(count("The stretch's first day since the routine.")),
        "to_days": optional(count("The day after its last.")),
        "orders": optional(signed("All corrective orders on the routine's machines in the stretch.")),
        "rate": optional(
            signed("Those orders a year on one machine, allowing for unlike machines but not for season.")
        ),
        "rate_low": optional(signed("The lower end of its 95% interval.")),
        "rate_high": optional(signed("The upper end.")),
    },
)
FAILURE_MODES = table(
    "failure_modes",
    "One row for each estimate and failure code. Empty where the log has no codes.",
    {
        **shared("model", "component"),
        "code": text("The failure code, `(no code)`, or `(rarer codes)` beyond the twelve commonest."),
        "failures": count("Failures with this code."),
        "share": signed("Their share of the estimate's failures."),
        "cost": optional(signed("What they record, without their follow-ups.")),
        "median_age_days": optional(signed("The median age of those whose age is known.")),
        "shape": optional(signed("The plain Weibull shape, with other codes as suspensions.")),
        "shape_low": optional(signed("The lower end of its interval.")),
        "shape_high": optional(signed("The upper end.")),
        "pattern": text("`early`, `random`, `wear-out`, or `cannot tell`."),
    },
)
