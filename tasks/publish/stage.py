"""The publish stage as a Prefect task."""

from dataclasses import replace
from datetime import UTC, datetime

import polars as pl

from taskplan.models.account.findings import account_findings
from taskplan.models.account.year import year_from_log
from taskplan.models.advice.failure_modes import failure_modes
from taskplan.models.advice.routine_effects import routine_effects
from taskplan.models.jobs.open_orders import with_open_orders
from taskplan.models.planning.instance.policies import as_planned
from taskplan.models.planning.reports.sensitivity import rank_inputs
from taskplan.models.reconciliation.reconcile import Reconciliation
from taskplan.models.reconciliation.review import review_history
from taskplan.models.reliability.diagnostics.mean_cumulative import mean_cumulative_curves
from taskplan.models.reliability.fleet.estimates import Estimation, survival_curves
from taskplan.schemas.findings import ranked
from taskplan.schemas.formats.summary import RunSummary
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.site import SITE_TABLES, SitePlan
from taskplan.store.published.findings import findings_table
from taskplan.store.published.runs import PublishedRun
from taskplan.tasks.artifacts import attach_site_results
from taskplan.tasks.ingest.intake import History
from taskplan.tasks.jobs.following import Followed, issue_ids
from taskplan.tasks.publish.assumed import warn_of_assumed_figures
from taskplan.tasks.publish.files import publish
from taskplan.tasks.publish.findings import warn_of_results, with_costs
from taskplan.tasks.publish.machine_history import machine_history
from taskplan.tasks.run import RunLabel
from taskplan.tasks.stage import stage


@stage("publish")
def publish_run(
    label: RunLabel,
    fleet: Fleet,
    history: History,
    followed: Followed,
    estimation: Estimation,
    reconciliation: Reconciliation,
    site_plans: list[SitePlan],
) -> PublishedRun:
    """Write the run's folder, which appears all at once."""
    site_plans, job_ledger = issue_ids(label, followed, site_plans)
    site_plans, on_open_orders = with_open_orders(
        site_plans, history.open_orders, followed.still_to_do(fleet), label.as_of
    )
    of_sites = _site_tables(site_plans, {"year": _unplanned_year(estimation, site_plans)})
    parts, savings, schedule = of_sites["parts"], of_sites["savings"], of_sites["schedule"]
    estimation = replace(estimation, estimates=as_planned(estimation.estimates, parts, fleet))
    tables = of_sites | {
        "job_ledger": job_ledger,
        "one_off_jobs": followed.one_offs,
        "estimates": estimation.estimates,
        "survival": survival_curves(estimation.lives, fleet.settings.confidence),
        "machine_effects": estimation.machine_effects,
        "machine_history": machine_history(fleet, history.events, estimation.estimates, label.as_of),
        "mean_cumulative": mean_cumulative_curves(estimation.lives, fleet.settings.confidence),
        "sensitivity": rank_inputs(fleet, savings, schedule, (plan.summary for plan in site_plans)),
        "routine_effects": routine_effects(fleet, history.events, history.orders, estimation.watched, label.as_of),
        "failure_modes": failure_modes(
            history.events, history.failure_codes, estimation.traced, label.as_of, fleet.settings.confidence
        ),
        "tasks": fleet.tasks,
        "rejected": history.rejected,
    }
    tables |= reconciliation.tables | review_history(fleet, history.events, estimation, label.as_of)
    # The sites, the intake and the results have their own places in the summary.
    warnings = [
        *account_findings(savings, fleet.tasks),
        *warn_of_assumed_figures(fleet, tables["sensitivity"]),
        *estimation.findings,
        *on_open_orders,
        *label.findings,
    ]
    findings = [
        *(finding for plan in site_plans for finding in plan.summary.named_findings()),
        *warnings,
        *history.findings,
        *warn_of_results(reconciliation.summary, tables),
    ]
    tables["findings"] = findings_table(ranked(with_costs(findings, tables["year"], fleet.machines)))
    summary = RunSummary(
        run=label.name,
        as_of=label.as_of,
        command=label.command,
        published_at=datetime.now(UTC),
        currency=fleet.settings.currency,
        sites=(),
        intake=history.intake,
        reconciliation=reconciliation.summary,
        warnings=tuple(map(str, ranked(warnings))),
        stage_seconds=label.stage_seconds,
        prefect_url=label.prefect_url,
    )
    published = publish(label.workspace, summary, fleet.settings, site_plans, tables)
    attach_site_results(published.summary)
    return published


def _site_tables(plans: list[SitePlan], more_rows: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    return {
        name: conform(schema, pl.concat([*(plan.tables[name] for plan in plans), more_rows.get(name, empty(schema))]))
        for name, schema in SITE_TABLES.items()
    }


def _unplanned_year(estimation: Estimation, site_plans: list[SitePlan]) -> pl.DataFrame:
    """The account of the sites that have no plan, and of the orders that name no known machine."""
    planned = [plan.summary.site for plan in site_plans if plan.tables["year"].height]
    return year_from_log(estimation.work.filter(~pl.col("site").is_in(planned).fill_null(False)))
