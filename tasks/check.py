"""Finding every problem in a workspace's inputs, with nothing written or solved."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from taskplan.models.planning.instance.part import read_parts
from taskplan.models.planning.instance.pins import check_pins
from taskplan.models.planning.instance.sites import build_instance, split_sites
from taskplan.models.planning.instance.unplaceable import may_have_unplaceable, warn_of_unplaceable
from taskplan.reading.inputs import read_inputs
from taskplan.schemas.check_report import CheckReport
from taskplan.schemas.findings import Finding, ranked
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.database.connection import scratch_store
from taskplan.tasks.ingest.intake import History, take_in
from taskplan.tasks.ingest.meters import warn_of_readings


def check_workspace(workspace: Path, as_of: date | None) -> CheckReport:
    inputs, day = read_inputs(workspace, as_of), as_of or date.today()
    fleet, intake, warnings = inputs.fleet, None, list(inputs.warnings)
    on_history: list[Finding] = []
    on_meters: list[Finding] = []
    # Taking the files in empties them.
    columns, effects = tuple(use for file in inputs.files for use in file.columns), inputs.effects()
    if fleet:
        with scratch_store() as store:
            past = take_in(store, workspace, fleet, inputs.files)
        intake, on_history = past.intake, [one for one in past.findings if one.code != "rows_rejected"]
        on_meters = warn_of_readings(fleet, past.readings, day)
        if not inputs.problems:
            warnings += _past_pins(fleet) if as_of is None else []
            warnings += _check_visits(fleet, past, day)
    findings = ranked([*(warning.as_finding() for warning in warnings), *on_history, *on_meters])
    warnings += [Problem("meters", finding.text, finding.fix) for finding in on_meters]
    problems, rejected = tuple(inputs.problems), tuple(inputs.rejects())
    return CheckReport(problems, rejected, tuple(warnings), intake, columns, effects, tuple(findings))


def _past_pins(fleet: Fleet) -> list[Problem]:
    """The faulty pins that stop only a run as of an earlier day."""
    mend = "It is in the past, so a run as of today ignores it."
    return [replace(pin, mend=mend, code="past_pin", level="note") for pin in check_pins(fleet, date.min)]


def _check_visits(fleet: Fleet, history: History, as_of: date) -> list[Problem]:
    """The tasks that fit no visit, with what that costs. Lives are fitted only if there may be one."""
    if not may_have_unplaceable(fleet, as_of):
        return []
    from taskplan.models.reliability.fleet.estimates import estimate_fleet  # SciPy is slow to import.

    estimation = estimate_fleet(fleet, history.events, as_of, history.context)
    return [
        Problem(f"site {site.site}", finding.text, finding.fix, code=finding.code, level=finding.level)
        for site in split_sites(fleet, estimation, as_of)
        for finding in warn_of_unplaceable(build_instance(site), read_parts(site.parts), fleet.settings.currency)
    ]
