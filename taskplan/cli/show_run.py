"""What a published run prints."""

from pathlib import Path

import polars as pl
from rich.text import Text

from taskplan.cli.terminal import say, shell_word, show_table
from taskplan.schemas.formats.summary import TROUBLED
from taskplan.schemas.wording import (
    STATUS_WORDS,
    VARIANCE_WORDS,
    counted,
    describe_contradiction,
    figure,
    money,
    percent,
)
from taskplan.store.runs import LATEST, PUBLISHED_FOLDER, PublishedRun

_MOST_SITES_SHOWN = 40


def show_run(run: PublishedRun, workspace: Path) -> None:
    summary = run.summary
    sites = sorted(summary.sites, key=lambda site: site.status not in TROUBLED)
    show_table(
        ["Site", "Status", ">Jobs", f">Cost {summary.currency}".rstrip(), ">Saving", ">Gap"],
        (
            [
                site.site,
                Text(STATUS_WORDS[site.status] + ", stale plan" * site.stale, "red" if site.status in TROUBLED else ""),
                figure(site.jobs), figure(site.cost), percent(site.saving), percent(site.gap, 2),
            ]
            for site in sites[:_MOST_SITES_SHOWN]
        ),
    )  # fmt: skip
    if hidden := sites[_MOST_SITES_SHOWN:]:
        say(f"... and {counted(len(hidden), 'more site')} in summary.json.")
    say("Saving is against the nominal calendar, on the same visits and risks.", "dim")
    say("Gap is the most that any other schedule could still save: it is proved.", "dim")
    for row in (
        run.table("load").filter(pl.col("saving_per_extra_hour") >= 0.5).top_k(1, by="saving_per_extra_hour").to_dicts()
    ):
        saving = money(row["saving_per_extra_hour"], summary.currency)
        say(
            f"One more crew hour is worth most at {row['site']} on {row['date']} ({row['crew']}): an estimated {saving}."
        )
    if (reserve := run.table("budget")["reserve_cost"]).count():
        say(
            f"Keeping {1 - run.settings.max_booked_share:.0%} of each visit free "
            f"costs {money(float(reserve.sum()), summary.currency)}."
        )
    for site in sites[:_MOST_SITES_SHOWN]:
        for message in site.messages:
            say(f"{site.site}: {message}", "yellow")
    for note in (*summary.warnings, *summary.intake.notes):
        say(note, "yellow")
    files = {"report.html": "the plan, explained", "schedule.xlsx": "the jobs"}
    if rejected := summary.intake.total("rejected"):
        files["rejected.csv"] = f"{counted(rejected, 'history row')} to mend"
    _show_next(workspace, files)


def show_reconciliation(run: PublishedRun, workspace: Path) -> None:
    summary, currency = run.summary.reconciliation, run.summary.currency
    assert summary is not None
    amounts = summary.amounts
    if summary.has_plan:
        variances = [
            [f"  {words}", money(amounts[name], currency, 2, signed=True)] for name, words in VARIANCE_WORDS.items()
        ]
        planned, actual = (money(amounts[name], currency, 2) for name in ("planned_cost", "actual_cost"))
        show_table(
            [f"{summary.first_day} to {summary.last_day}", ">Cost"],
            [["Planned", planned], *variances, ["Actual", actual]],
        )
        jobs = ", ".join(
            f"{count:,} {outcome.replace('_', ' ')}"
            for outcome, count in summary.outcomes.items()
            if outcome not in ("failure", "follow_up", "service")
        )
        say(f"Jobs: {jobs}. Compliance: {percent(summary.compliance, 0)}.")
        if summary.verdict:
            say(summary.describe_failures())
    if amounts["actual_cost"]:
        say(
            f"{percent(amounts['imputed_cost'] / amounts['actual_cost'], 0)} of what "
            "was spent has no recorded cost, and is at standard cost."
        )
    show_table(
        ["Whole history", "Model", ">Failures", ">Spent", ">Interval kept", ">Best interval"],
        (
            [
                row["component"],
                row["model"],
                figure(row["failures"]),
                money(row["actual_cost"], currency),
                figure(row["kept_interval_days"]),
                figure(row["best_interval_days"]) if row["best_interval_days"] else row["policy"],
            ]
            for row in run.table("history_review").head(10).to_dicts()
        ),
    )
    if critical := run.table("costs_by_machine").filter(pl.col("failures") > 0).head(3).to_dicts():
        say(
            "Most spent on failures: "
            + ", ".join(f"{row['machine']} ({money(row['actual_failure_cost'], currency)})" for row in critical)
            + "."
        )
    for row in run.table("catalogue_check").to_dicts():
        say(describe_contradiction(row), "yellow")
    _show_next(workspace, {"report.html": "the costs, explained", "reconciliation.csv": "by machine and component"})


def _show_next(workspace: Path, files: dict[str, str]) -> None:
    say("\nOpen next", "bold")
    for file, what in files.items():
        say(f"  {workspace / PUBLISHED_FOLDER / LATEST / file}  ({what})")
    say(f"  taskplan ui {shell_word(workspace)}  (the dashboard)")
