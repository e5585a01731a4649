"""`/health` and `/metrics`, for alerting."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, get_args

from fastapi import FastAPI
from fastapi.responses import Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    disable_created_metrics,
    generate_latest,
)

from taskplan.dashboard.library import Library
from taskplan.schemas.formats.ledger import SCHEDULED_COMMANDS, standing_failures
from taskplan.schemas.formats.summary import RunSummary, SiteStatus
from taskplan.store.failed_notices import count_failed_notices
from taskplan.store.published.runs import PublishedRun

_GAUGES = {
    "last_good_run_age_seconds": "Time since a run last published a plan with no failed site. Absent until one has.",
    "last_command_failed": "1 if the last command was refused, failed or was interrupted.",
    "stale_sites": "Sites that keep an old plan because solving them failed.",
    "retried_sites": "Sites that the latest replan had to try a second time.",
    "stale_sources": "Queries whose last fetch failed, so that older rows were used.",
    "rejected_rows": "History rows that could not be read.",
}
_LABELLED_GAUGES = {
    "sites": ("status", "Sites in the latest run, by status."),
    "failing": ("command", "1 from a command's failure until it, or a whole run, succeeds."),
    "stage_seconds": ("stage", "How long each stage of the latest replan took."),
}


def add_monitoring(app: FastAPI, library: Library) -> None:
    disable_created_metrics()  # The counter is made anew for each request.

    @app.api_route("/health", methods=["GET", "HEAD"])
    def health() -> dict[str, Any]:
        return _state(library)

    @app.get("/metrics")
    def metrics() -> Response:
        registry, state = CollectorRegistry(), _state(library)
        for name, meaning in _GAUGES.items():
            if state[name] is not None:
                Gauge(f"taskplan_{name}", meaning, registry=registry).set(state[name])
        for name, (label, meaning) in _LABELLED_GAUGES.items():
            gauge = Gauge(f"taskplan_{name}", meaning, [label], registry=registry)
            for which, value in state[name].items():
                gauge.labels(which).set(value)
        meaning = "Notices that did not reach an address."
        Counter("taskplan_failed_notices", meaning, registry=registry).inc(state["failed_notices"])
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _replans(runs: list[PublishedRun]) -> Iterator[RunSummary]:
    """Newest first, and read only as far as needed."""
    return (run.summary for run in reversed(runs) if run.summary.command != "reconcile")


def _state(library: Library) -> dict[str, Any]:
    runs, ledger = library.runs(), library.ledger()
    latest = runs[-1].summary if runs else None
    sites = latest.sites if latest else ()
    replan = next(_replans(runs), None)
    good = next((run for run in _replans(runs) if all(site.status != "failed" for site in run.sites)), None)
    failing = {entry.command for entry in standing_failures(ledger)}
    stale_sources = sum(source.stale for source in latest.intake.sources) if latest else 0
    health = "degraded" if failing or stale_sources or (latest and latest.is_troubled) else "ok"
    return {
        "status": health if latest else "empty",
        "run": latest and latest.run,
        "last_good_run_age_seconds": good and round((datetime.now(UTC) - good.published_at).total_seconds()),
        "last_command_failed": bool(ledger) and ledger[0].has_failed,
        "failing": {command: command in failing for command in SCHEDULED_COMMANDS},
        "stage_seconds": next(
            (entry.stage_seconds for entry in ledger if replan and entry.published == replan.run), {}
        ),
        "retried_sites": sum(site.retries for site in replan.sites) if replan else 0,
        "failed_notices": count_failed_notices(library.workspace),
        "sites": {status: sum(site.status == status for site in sites) for status in get_args(SiteStatus)},
        "stale_sites": sum(site.stale for site in sites),
        "stale_sources": stale_sources,
        "rejected_rows": latest.intake.total("rejected") if latest else 0,
    }
