"""What a published run prints."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl
from rich.text import Text

from taskplan.cli.budget import is_verbose
from taskplan.cli.show.findings import count_findings
from taskplan.cli.terminal import ending_with, say, shell_word, show_findings, show_table
from taskplan.pages.headlines.year import HEADERS, YearAccount
from taskplan.schemas.formats.summary import TROUBLED, ReconciliationSummary, SiteSummary
from taskplan.schemas.wording import counted, figure, money, percent, variances_shown
from taskplan.store.published.runs import LATEST, PUBLISHED_FOLDER, PublishedRun

_MOST_SITE_WORDS, _MOST_HISTORY_WORDS = 45, 80
"""What these tables may take, so that findings have room."""


def show_run(run: PublishedRun, workspace: Path) -> None:
    """Print the year's account, each site's result, the first findings, and the files to open next."""
    account = YearAccount.of(run)
    with ending_with(*_open_next(run, workspace, "report.html", "schedule.xlsx")):
        show_table(["", *(f">{header}" for header in HEADERS)], account.lines())
        say(f"{account.sentence()} {account.coverage()}".rstrip())
        _show_sites(run.summary.sites)
        show_findings([finding for finding in run.findings if finding.level != "note" or is_verbose()])


def show_reconciliation(run: PublishedRun, workspace: Path) -> None:
    """Print what was spent against what was planned, and the files to open next."""
    summary = run.summary.reconciliation
    assert summary is not None
    with ending_with(*_open_next(run, workspace, "report.html", "reconciliation.csv")):
        if summary.has_plan:
            _show_variances(summary, run.summary.currency)
            _show_outcomes(summary)
        else:
            say(summary.describe())
        if spent := summary.amounts["actual_cost"]:
            imputed = percent(summary.amounts["imputed_cost"] / spent, 0)
            say(f"{imputed} of what was spent has no recorded cost, and is at standard cost.")
        _show_whole_history(run)
        _show_critical_machines(run)
        show_findings([finding for finding in run.findings if finding.code == "figure_contradicted"])


def _show_sites(sites: Sequence[SiteSummary]) -> None:
    """Those in trouble come first, then the dearest."""
    if len(sites) > 1:
        troubled = sum(site.status in TROUBLED for site in sites)
        jobs = counted(sum(site.jobs for site in sites), "job")
        say(f"{jobs} at {counted(len(sites), 'site')}{f', {troubled:,} of them in trouble' * bool(troubled)}.")
    ordered = sorted(sites, key=lambda site: (site.status not in TROUBLED, -(site.cost or 0)))
    show_table(["Site", "Schedule", ">Jobs", "Until"], map(_site_row, ordered), _MOST_SITE_WORDS)


def _site_row(site: SiteSummary) -> list[str | Text]:
    status = Text(site.describe() + ", stale plan" * site.stale, "red" if site.status in TROUBLED else "")
    return [site.site, status, figure(site.jobs), str(site.planned_until or "")]


def _show_variances(summary: ReconciliationSummary, currency: str) -> None:
    amounts = summary.amounts
    variances = [
        [f"  {words}", money(amount, currency, 2, signed=True)] for words, amount in variances_shown(amounts).items()
    ]
    planned, actual = (money(amounts[name], currency, 2) for name in ("planned_cost", "actual_cost"))
    headers = [f"{summary.first_day} to {summary.last_day}", ">Cost"]
    show_table(headers, [["Planned", planned], *variances, ["Actual", actual]])


def _show_outcomes(summary: ReconciliationSummary) -> None:
    jobs = ", ".join(
        f"{count:,} {outcome.replace('_', ' ')}"
        for outcome, count in summary.outcomes.items()
        if outcome not in ("failure", "follow_up", "service")
    )
    say(f"Jobs: {jobs}. Compliance: {percent(summary.compliance, 0)}.")
    if summary.verdict:
        say(summary.describe_failures())


def _show_whole_history(run: PublishedRun) -> None:
    rows = (
        [
            row["component"],
            row["model"],
            figure(row["failures"]),
            money(row["actual_cost"], run.summary.currency),
            figure(row["kept_interval_days"]),
            figure(row["best_interval_days"]) if row["best_interval_days"] else row["policy"],
        ]
        for row in run.table("history_review").to_dicts()
    )
    show_table(
        ["Whole history", "Model", ">Failures", ">Spent", ">Interval kept", ">Best interval"], rows, _MOST_HISTORY_WORDS
    )


def _show_critical_machines(run: PublishedRun) -> None:
    critical = run.table("costs_by_machine").filter(pl.col("failures") > 0).head(3)
    costs = critical.select("machine", "actual_failure_cost").rows()
    if machines := ", ".join(f"{machine} ({money(cost, run.summary.currency)})" for machine, cost in costs):
        say(f"Most spent on failures: {machines}.")


def _open_next(run: PublishedRun, workspace: Path, *files: str) -> list[str]:
    folder = workspace / PUBLISHED_FOLDER / LATEST
    lines = [f"  {folder / file}" for file in files]
    lines += [f"  {folder / 'findings.csv'}  ({count_findings(run.findings)})"] * bool(run.findings)
    if rejected := run.summary.intake.total("rejected"):
        lines.append(f"  {folder / 'rejected.csv'}  ({counted(rejected, 'history row')} to fix)")
    return ["\nOpen next", *lines, f"  taskplan ui {shell_word(workspace)}"]
