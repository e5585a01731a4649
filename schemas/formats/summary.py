"""`summary.json`: what a published run says of itself."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from typing import Literal, Self

from taskplan.schemas.base import Frozen
from taskplan.schemas.findings import Finding
from taskplan.schemas.wording import counted, describe_status, figure

RUN_FORMAT = 3

SiteStatus = Literal["optimal", "feasible", "infeasible", "unknown", "short_of_capacity", "failed", "no_orders"]
TROUBLED: tuple[SiteStatus, ...] = ("infeasible", "unknown", "short_of_capacity", "failed")


class SiteSummary(Frozen):
    site: str
    status: SiteStatus
    objective: float | None = None
    """What the solver minimised: `cost`, and the charges for moving near-term jobs."""
    bound: float | None = None
    seconds: float = 0
    worker_seconds: float = 0
    """All that the site took of its worker: the solve, the nominal calendar, explanations and the outlook."""
    gap: float | None = None
    cost: float | None = None
    """Spares, labour, stops, call-outs, expected failures, and the charge for the horizon's end."""
    nominal_cost: float | None = None
    """The same, for the nominal calendar."""
    saving_on_present: float | None = None
    """The share of next year's whole cost, other work included, that the plan saves."""
    saving_low: float | None = None
    """The lower end of its range, from the uncertainty of the fits."""
    saving_high: float | None = None
    present_cost: float | None = None
    """What `cost` would be under present practice, in the proportion of the planned parts' yearly costs."""
    gap_assumes: tuple[str, ...] = ()
    """What the bound takes as given. Without it, as under `--fresh`, a schedule may be cheaper still."""
    time_limit_seconds: float | None = None
    """The time that its search was given."""
    tasks: int = 0
    orders: int = 0
    jobs: int = 0
    planned_as_of: date | None = None
    planned_until: date | None = None
    file_name: str = ""
    """The stem of the site's instance, result and calendar files."""
    fingerprint: str = ""
    """A hash of all that the plan was made from."""
    change_ids: tuple[str, ...] = ()
    """The planner's changes that it allows for, but for those dated over a month ago."""
    reused: bool = False
    """The plan was carried over from the run before."""
    stale: bool = False
    """It was carried over because solving the site failed."""
    retries: int = 0
    """How often this run had to try the site again."""
    messages: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    """The messages, each with its level and cause."""

    def saying(self, findings: Iterable[Finding]) -> Self:
        own = tuple(findings)
        return self.model_copy(update={"findings": own, "messages": tuple(map(str, own))})

    def own_findings(self) -> list[Finding]:
        """The plan of an earlier release has only messages."""
        return list(self.findings) or [
            Finding("act" if self.status in TROUBLED else "check", "site_message", text) for text in self.messages
        ]

    def named_findings(self) -> list[Finding]:
        """Its findings as the fleet lists them."""
        return [
            replace(one, text=f"{self.site}: {one.text}", subject=one.subject or self.site)
            for one in self.own_findings()
        ]

    def describe(self) -> str:
        return describe_status(self.status, self.gap)

    @property
    def saving(self) -> float | None:
        """The share of the nominal calendar's cost that the plan saves."""
        return 1 - self.cost / self.nominal_cost if self.cost is not None and self.nominal_cost else None


class SourceSummary(Frozen):
    """A history file's rows. Those read are the sum of the other four counts."""

    file: str
    read: int
    loaded: int
    duplicates: int
    ignored: int
    rejected: int
    newest_event: date | None = None
    changed_at: datetime | None = None
    """When its present content was first ingested."""
    present: bool = True
    """Whether it is still under `history/`, or its query in the settings."""
    fetched_at: datetime | None = None
    """When a query's rows were last fetched."""
    stale: bool = False
    """The query failed, so its rows are those of `fetched_at`."""


class Intake(Frozen):
    """What the store holds of the history."""

    sources: tuple[SourceSummary, ...] = ()
    changed_files: tuple[str, ...] = ()
    renewals: int = 0
    """Events that left a part new."""
    failures: int = 0
    repairs: int = 0
    """The failures that were repaired."""
    follow_ups: int = 0
    services: int = 0
    """Inspections, and preventive work that replaced nothing."""
    other_work: int = 0
    """The ignored rows that are work done on no planned part. They are in the year's account."""
    notes: tuple[str, ...] = ()

    def total(self, count: Literal["read", "loaded", "duplicates", "ignored", "rejected"]) -> int:
        return sum(getattr(source, count) for source in self.sources)

    def describe(self) -> str:
        has_meters = any(source.file.startswith("meters/") for source in self.sources)
        others = {"repaired failure": self.repairs, "follow-up": self.follow_ups, "service": self.services}
        more = ", ".join(counted(count, noun) for noun, count in others.items() if count)
        return (
            f"History{' and meters' * has_meters}: {counted(self.total('read'), 'row')} read = {self.total('loaded'):,} loaded"
            f" + {counted(self.total('duplicates'), 'duplicate')}"
            + f" + {self.other_work:,} other work"
            * bool(self.other_work)
            + f" + {self.total('ignored') - self.other_work:,} ignored"
            f" + {self.total('rejected'):,} rejected; {counted(self.renewals, 'renewal')}, "
            f"{self.failures - self.repairs:,} corrective{more and f'; and {more}'}."
        )


class ReconciliationSummary(Frozen):
    first_day: date
    last_day: date
    has_plan: bool
    """Whether any plan was in force in the period."""
    amounts: dict[str, float]
    """The totals of the reconciliation's columns."""
    outcomes: dict[str, int]
    compliance: float | None = None
    """The share of planned jobs done on time, of those not overtaken."""
    forecast_failures: float | None = None
    """This and the next four are the last row of the model check."""
    forecast_low: int | None = None
    forecast_high: int | None = None
    actual_failures: int | None = None
    verdict: str | None = None

    def describe_failures(self) -> str:
        reading = (
            "The difference is within chance."
            if self.verdict == "as forecast"
            else f"That is {self.verdict}: doubt the estimates, or the records."
        )
        return (
            f"{counted(self.actual_failures or 0, 'failure')}, where the work really "
            f"done should give {figure(self.forecast_failures, 1)} "
            f"(prediction interval {self.forecast_low} to {self.forecast_high}). {reading}"
        )

    def describe(self) -> str:
        period, actual = f"{self.first_day} to {self.last_day}", figure(self.amounts["actual_cost"])
        if not self.has_plan:
            return f"No earlier plan to reconcile; the work and failures of {period} cost {actual}."
        return f"Reconciled {period}: planned {figure(self.amounts['planned_cost'])}, spent {actual}."


class RunSummary(Frozen):
    format: int = RUN_FORMAT
    run: str
    as_of: date
    command: str
    published_at: datetime
    currency: str = ""
    sites: tuple[SiteSummary, ...]
    intake: Intake
    reconciliation: ReconciliationSummary | None = None
    warnings: tuple[str, ...] = ()
    stage_seconds: dict[str, float] = {}  # noqa: RUF012
    prefect_url: str | None = None

    @property
    def is_troubled(self) -> bool:
        return any(site.status in TROUBLED for site in self.sites)
