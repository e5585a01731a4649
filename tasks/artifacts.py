"""What a run attaches to its Prefect flow run."""

from typing import Any

from prefect.artifacts import create_table_artifact
from prefect.settings import PREFECT_API_URL

from taskplan.runtime.server import is_temporary
from taskplan.schemas.formats.summary import Intake, ReconciliationSummary, RunSummary
from taskplan.tasks.progress import progress


def attach_data_quality(intake: Intake) -> None:
    _attach("data-quality", [source.model_dump(mode="json") for source in intake.sources], "History rows, by file")


def attach_reconciliation(summary: ReconciliationSummary) -> None:
    rows = [{"figure": name, "value": value} for name, value in (summary.amounts | summary.outcomes).items()]
    _attach("reconciliation", rows, f"Planned and actual cost, {summary.first_day} to {summary.last_day}")


def attach_site_results(summary: RunSummary) -> None:
    columns = {
        "site",
        "status",
        "cost",
        "nominal_cost",
        "saving_on_present",
        "gap",
        "jobs",
        "seconds",
        "reused",
        "stale",
    }
    _attach("site-results", [site.model_dump(include=columns) for site in summary.sites], f"Sites of {summary.run}")


def _attach(key: str, rows: list[dict[str, Any]], description: str) -> None:
    if is_temporary(PREFECT_API_URL.value()):  # Nobody could ever look at it.
        return
    try:
        create_table_artifact(rows, key=f"taskplan-{key}", description=description)
    except Exception as error:  # The plan matters more than its copy in Prefect.
        progress.warning(f"Prefect did not take the {key} artifact: {error}")
