"""The review page, and its table of changes as other pages show it."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from taskplan.models.reliability.diagnostics.findings import describe_estimate
from taskplan.pages.kit.blocks import Block, Link, Links, Notice, Notices, Page
from taskplan.pages.kit.forms import Field, Form
from taskplan.pages.kit.tables import Column, Table, TableLayout
from taskplan.pages.kit.view import View
from taskplan.pages.review.rows import Row, review_rows
from taskplan.schemas.wording import counted, figure

CHOICES = {"accepted": "Accept", "held": "Hold as today", "open": "Reopen"}
_FORM = "decisions"
_ROWS = 25
_FEWEST_JOBS_A_YEAR = 0.5
"""With fewer preventive jobs than this, a part with no interval is as good as run to failure."""
_SELDOM_DAYS = 730
"""One year's count of a routine's jobs cannot show a longer interval. The remark has the count."""
_NO_CHANGE = "The plan keeps today's practice for every part and routine."


def review_page(view: View, news: Sequence[Notice] = ()) -> Page:
    rows = review_rows(view.run)
    changes, held, questions, quiet = (rows.filter(group=group) for group in ("change", "held", "question", "quiet"))
    note = (
        "The plan makes each of these unless you hold it, and keeps a hard limit even then. An interval is the "
        "median part's, and counts from its last replacement, planned or not."
    )
    blocks: list[Block] = [Notices(notices=list(news))] if news else []
    blocks.append(_table(view, changes, "Proposed changes", "proposals", note=note * bool(changes.height)))
    if held.height:
        blocks.append(_table(view, held, "Held as today, by your decision", "held"))
    if questions.height:
        table = _table(view, questions, "Kept as today, with something to settle", "questions")
        asks = view.may_write and questions["ask_for"].count()
        blocks.append(replace(table, more=Link("Enter the figures", "/setup/figures") if asks else None))
    if quiet.height:
        table = _table(view, quiet, "Kept as today", "kept")
        is_asked_for = any(name == "q" or name.startswith("kept_") for name in view.query)
        blocks.append(replace(table, fold="" if is_asked_for else f"{quiet.height:,} with nothing to change or settle"))
    if view.may_write and rows.height:
        hidden = {"run": view.run.name}
        blocks.append(Form(name=_FORM, address="/review", button="Save the decisions, and replan", hidden=hidden))
    if view.path and rows["is_change"].any():
        blocks.append(Links(links=[Link("Download the interval changes, as a workbook", view.link("/review.xlsx"))]))
    return Page("Review", "Review", _tally(rows), blocks)


def changes_table(view: View, title: str, site: str | None = None) -> Table:
    """A site's changes, without forms."""
    rows = review_rows(view.run, site).filter(group="change")
    return _layout(view, rows, title, "savings", size=10).fill(view, _in_words(rows))


def open_changes_table(view: View, title: str, most: int) -> Table:
    """The few changes worth most that wait for a decision."""
    every = review_rows(view.run)
    rows = every.filter(pl.col("status") != "accepted", group="change").head(most)
    layout = _layout(view, rows, title, "savings", is_brief=True)
    layout = replace(layout, empty="Every change is decided." if every["is_change"].any() else _NO_CHANGE)
    more = Link(f"Review: {_tally(every)}" if every["is_change"].any() else "Review each part", view.link("/review"))
    return replace(layout.fill(view, _in_words(rows)), download=None, more=more)


def _tally(rows: pl.DataFrame) -> str:
    counts = (
        rows.filter(pl.col("is_change") | (pl.col("status") != "open"))["status"].value_counts().sort("status").rows()
    )
    return ", ".join(f"{count:,} {status}" for status, count in counts) or "No change is proposed"


def _table(view: View, rows: pl.DataFrame, title: str, name: str, note: str = "") -> Table:
    layout = replace(_layout(view, rows, title, name, size=_ROWS), note=note)
    if view.may_write:
        layout = replace(layout, choice=_choice, form=_FORM)
    return layout.fill(view, _in_words(rows))


def _layout(
    view: View, rows: pl.DataFrame, title: str, name: str, size: int = _ROWS, is_brief: bool = False
) -> TableLayout:
    """Columns that would say nothing of these rows are left out."""

    def charts(row: Row) -> str | None:
        return view.link("/reliability", component=row["component"], model=row["model"])

    are_changes, has_costs = rows["is_change"].any(), rows["present_cost_per_year"].count() > 0
    has_failures = not is_brief and rows["present_failures_per_year"].count() > 0
    saving = "Would save a year" if "held" in rows["group"] else "Saving a year"
    columns = [
        (Column("name", "Part or routine", "wrapped", charts), True),
        (Column("today", "Today", "short"), True),
        (Column("proposed", "Proposed", "short"), are_changes),
        (Column("present_jobs_per_year", "Jobs a year", "decimal"), not are_changes),
        (Column("present_failures_per_year", "Failures a year", "decimal"), has_failures),
        (Column("planned_failures_per_year", "If changed", "decimal"), has_failures and are_changes),
        (Column("present_cost_per_year", "Cost a year", "money"), has_costs and not is_brief),
        (Column("planned_cost_per_year", "If changed", "money"), has_costs and are_changes and not is_brief),
        (Column("saving_per_year", saving, "money"), are_changes and rows["saving_per_year"].count() > 0),
        (Column("confirmation", "By the lives", "badge"), is_brief and rows["confirmation"].count() > 0),
    ]
    shown = [column for column, says_something in columns if says_something]
    return TableLayout(name, title, shown, empty=_NO_CHANGE, size=size, remark=None if is_brief else "remark")


def _in_words(rows: pl.DataFrame) -> pl.DataFrame:
    each = rows.to_dicts()
    words = {
        "name": [describe_estimate(row["model"], row["component"]) for row in each],
        "today": [_interval(row, "present") for row in each],
        "proposed": [_interval(row, "proposed") if row["is_change"] else "as today" for row in each],
        "remark": map(_remark, each),
    }
    return rows.with_columns(pl.Series(name, own, pl.String) for name, own in words.items())


def _interval(row: Row, side: str) -> str:
    days, usage = row[f"{side}_interval_days"], row[f"{side}_interval_usage"]
    if days is None:
        has_jobs = side == "present" and (row["present_jobs_per_year"] or 0) >= _FEWEST_JOBS_A_YEAR
        return "no set interval" if has_jobs or row["renews"] == "no" else "run to failure"
    if (
        row["renews"] == "no"
        and row["present_basis"] == "history"
        and days == row["present_interval_days"] > _SELDOM_DAYS
    ):
        return "seldom done"
    if side == "present" and row["present_basis"] == "uneven":
        return f"uneven, about {counted(round(days), 'day')}"
    return counted(round(days), "day") + (f", or {figure(usage)} {row['meter']}" if usage and row["meter"] else "")


def _remark(row: Row) -> str:
    """What was decided, the evidence, and the saving's range."""
    saving, low, high = (row[f"saving_per_year{end}"] for end in ("", "_low", "_high"))
    agreed = row["accepted_interval_days"]
    decided = {
        "accepted": "Accepted.",
        "held": f"Held, which costs roughly {figure(float(f'{saving or 0:.2g}'))} a year."
        if (saving or 0) >= 1
        else "Held.",
        "changed since accepted": f"Changed since {f'{figure(agreed)} days' if agreed else 'running to failure'} was accepted.",
    }
    has_range = row["is_change"] and low is not None and figure(low) != figure(high)
    span = f"By the fitted life it saves {figure(low)} to {figure(high)}." if has_range else ""
    return " ".join(filter(None, [decided.get(row["status"]), row["evidence"], span]))


def _choice(row: Row) -> Field:
    """Its first option is the row's present state, and posts nothing."""
    others = [(status, words) for status, words in CHOICES.items() if status != row["status"]]
    state = "Not decided" if row["status"] == "open" else row["status"].split()[0].capitalize()
    return Field(f"row-{row['number']}", f"Decision on {row['name']}", "select", options=[("", state), *others])
