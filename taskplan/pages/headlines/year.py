"""The year's account of the fleet or of a site, as a small table and a sentence."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from taskplan.models.account.year import saved_shares
from taskplan.models.history.work import OTHER_WORK
from taskplan.pages.kit.blocks import Block
from taskplan.pages.kit.tables import Cell, Column, Table, TableLayout
from taskplan.pages.kit.view import View
from taskplan.schemas.wording import NOTHING, counted, figure, money, percent
from taskplan.store.published.runs import PublishedRun

HEADERS = ("Last year", "Next, as today", "Next, as planned")
_SIDES = ("recorded", "present", "planned")
_NEARLY_ALL = 0.9
_LEAST_SHARE, _LEAST_SPAN = 0.005, 0.02
"""Below this share, known to within this span, a difference is not worth telling."""
_LARGE_CHANGE, _LEAST_ORDERS = 0.15, 20
"""Next year is explained if it differs from last year by this share, and a count also by this many."""
_DECISIONS = {
    "start": "new jobs",
    "shorten": "shorter intervals",
    "lengthen": "longer intervals",
    "stop": "jobs stopped",
}


@dataclass(frozen=True)
class YearAccount:
    rows: pl.DataFrame
    """Of the `year` table."""
    savings: pl.DataFrame
    shares: tuple[float, float, float] | None
    """The share saved, and its range."""
    currency: str
    has_empty_plan: bool

    @classmethod
    def of(cls, run: PublishedRun, site: str | None = None) -> Self:
        year, savings, draws, jobs = (
            run.table(name) if site is None else run.table(name).filter(site=site)
            for name in ("year", "savings", "saving_draws", "schedule")
        )
        shares = saved_shares(draws, run.settings.confidence)
        return cls(year, savings, shares, run.summary.currency, jobs.is_empty() and not savings.is_empty())

    def lines(self) -> list[list[str]]:
        """A label and three figures each. A cost that nothing gives is left out, and never shown as 0."""

        def line(label: str, rows: pl.DataFrame, measure: str) -> list[str]:
            columns = (rows.get_column(f"{side}_{measure}", default=pl.Series(dtype=pl.Float64)) for side in _SIDES)
            return [label, *(figure(float(column.sum())) if column.count() else NOTHING for column in columns)]

        kinds = [
            line(f"{kind.capitalize()} orders", self.rows.filter(kind=kind), "orders")
            for kind in ("preventive", "corrective")
        ]
        rows, labels = _as_told_apart(self.rows)
        costs = [line(f"{label} {self.currency}".rstrip(), rows, measure) for measure, label in labels.items()]
        return [[label, *(own.replace(NOTHING, "0") for own in figures)] for label, *figures in kinds] + [
            own for own in costs if set(own[1:]) - {NOTHING, "0"}
        ]

    def amount(self) -> str:
        if self.shares is None:
            return NOTHING
        is_shown = not self.shares[1] <= 0 <= self.shares[2]
        return money(float(self.savings["saving_per_year"].sum()), self.currency) if is_shown else "None shown"

    def sentence(self) -> str:
        if self.shares is None:
            return "No saving is shown, as no costs are known."
        share, low, high = self.shares
        if abs(share) < _LEAST_SHARE and high - low < _LEAST_SPAN:
            return f"The plan costs {'about ' * bool(share)}the same as carrying on as today."
        span = f"{percent(low, 0)} to {percent(high, 0)}"
        if low <= 0 <= high:
            return f"No saving is shown: against carrying on as today, it could be anything from {span}."
        amount = money(abs(float(self.savings["saving_per_year"].sum())), self.currency)
        if share < 0:
            return f"The plan costs {amount} a year more than carrying on as today ({percent(-share, 0)})."
        by_decision = self.savings.group_by("decision").agg(pl.sum("saving_per_year")).sort("saving_per_year")
        source = _DECISIONS.get(by_decision["decision"][-1])
        return (
            f"The plan saves {amount} a year: {percent(share, 0)} less than carrying on as today"
            + f" ({span})" * (percent(low, 0) != percent(high, 0))
            + (f", most of all by {source}." if source else ".")
        )

    def coverage(self) -> str:
        """What next year's figures hold, and why they differ from last year's."""
        recorded, planned = (float(self.rows[f"{side}_orders"].sum()) for side in ("recorded", "planned"))
        other = float(self.rows.filter(work=OTHER_WORK)["recorded_orders"].sum())
        # A job's share of a stop is not the cost of the job.
        is_priced_failure = (pl.col("kind") == "corrective") & (pl.col("planned_lost_output") > 0)
        costed = float(
            self.rows.filter(pl.col("planned_cost").is_not_null() | is_priced_failure)["planned_orders"].sum()
        )
        sentences = [_largest_change(self.rows) if recorded else "The log has no order in the last 365 days."]
        if 0 < costed < _NEARLY_ALL * planned:
            sentences.append(
                f"Costs cover only {figure(costed)} of next year's {figure(planned)} orders: "
                "the rest have no price, or only an assumed one."
            )
        if self.has_empty_plan and (odd := round(self.rows.filter(kind="preventive")["planned_orders"].sum())):
            sentences.append(f"No job is scheduled: the preventive orders ({odd:,}) are other work or odd jobs.")
        if other:
            sentences.append(
                f"Other work, which no task covers, was {percent(other / recorded, 0)} of last year's orders."
            )
        return " ".join(filter(None, sentences))


def _largest_change(year: pl.DataFrame) -> str:
    """The first of cost and the counts that is far from last year's, with the work that moves it most."""
    works = year.group_by("kind", "work").agg(
        pl.selectors.numeric().sum(), unseen=pl.col("present_orders").filter(pl.col("recorded_orders") == 0).sum()
    )
    for name, rows, measure, least in (
        ("cost is", works, "cost", 0),
        ("preventive orders are", works.filter(kind="preventive"), "orders", _LEAST_ORDERS),
        ("corrective orders are", works.filter(kind="corrective"), "orders", _LEAST_ORDERS),
    ):
        changes, before = (
            rows[f"present_{measure}"] - rows[f"recorded_{measure}"],
            float(rows[f"recorded_{measure}"].sum()),
        )
        if before <= 0 or abs(change := float(changes.sum())) < max(_LARGE_CHANGE * before, least):
            continue
        row = rows.sort(changes * change, "work", "kind").row(-1, named=True)
        last, coming = (
            f"{figure(row[f'{side}_cost'])} for " * (measure == "cost") + counted(round(row[f"{side}_orders"]), "order")
            for side in _SIDES[:2]
        )
        is_new = row["kind"] == "preventive" and measure == "orders" and 2 * row["unseen"] > change > 0
        return (
            f"As today, {name} {percent(abs(change) / before, 0)} {'above' if change > 0 else 'below'} last year's, "
            f"most of all by {row['work']} ({row['kind']}): {coming}, against {last}"
            + f", as {figure(row['unseen'])} fall on machines that had none" * is_new
            + "."
        )
    return ""


def _as_told_apart(year: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str]]:
    """The rows, and each cost's label. Only what failures' orders record tells their repair from their lost output."""
    failures = year.filter(kind="corrective")
    if failures["recorded_cost"].sum() or not failures["present_lost_output"].sum():
        return year, {"cost": "Cost", "lost_output": "Lost output"}
    whole = {
        f"{side}_cost": pl.coalesce(
            pl.col(f"{side}_cost").fill_null(0) + pl.col(f"{side}_lost_output").replace(0, None), f"{side}_cost"
        )
        for side in _SIDES[1:]
    }
    return year.with_columns(**whole), {"cost": "Cost, with lost output"}


def year_blocks(view: View, site: str | None = None) -> list[Block]:
    """Nothing for a run of a release that kept no account."""
    account = YearAccount.of(view.run, site)
    if account.rows.is_empty():
        return []
    headers = [Cell("", "text"), *(Cell(header, "number") for header in HEADERS)]
    rows = [[Cell(label, "text"), *(Cell(own, "number") for own in figures)] for label, *figures in account.lines()]
    note = f"{account.sentence()} {account.coverage()}"
    return [Table("The year's account", note, name="account", headers=headers, rows=rows)]


def year_by_work(view: View) -> list[Block]:
    if (year := view.run.table("year")).is_empty():
        return []
    year, told_apart = _as_told_apart(year)
    names = [f"{side}_{measure}" for measure in ("orders", "cost") for side in _SIDES]
    sums = year.group_by("work", "kind").agg(pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in names)
    columns = [Column("work", "Work"), Column("kind", "Kind")]
    for measure, style in (("orders", "whole"), ("cost", "money")):
        labels = (f"{measure.capitalize()} last year", "As today", "As planned")
        columns += [Column(f"{side}_{measure}", label, style) for side, label in zip(_SIDES, labels, strict=True)]
    terms = "in the work orders' terms, without" if "lost_output" in told_apart else "with"
    note = f"Costs are {terms} lost output. year.csv has every machine."
    sums = sums.sort("present_cost", "present_orders", "work", "kind", descending=True, nulls_last=True)
    return [TableLayout("year", "The year by work", columns, note=note, size=10).fill(view, sums)]
