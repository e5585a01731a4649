"""The headline figures in words, the same in the terminal and on every page."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from taskplan.models.planning.saving import saved_shares
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.wording import BASIS_WORDS, NOTHING, money, percent
from taskplan.store.runs import PublishedRun


@dataclass(frozen=True)
class Headline:
    """The saving on present practice, of a site or of the fleet."""

    shares: tuple[float, float, float] | None
    """The share saved, and its range."""
    per_year: float
    bases: list[str]

    @classmethod
    def of(cls, run: PublishedRun, site: str | None = None) -> Self:
        rows, draws = (run.table(name) for name in ("savings", "saving_draws"))
        if site is not None:
            rows, draws = rows.filter(site=site), draws.filter(site=site)
        bases = [words for basis, words in BASIS_WORDS.items() if basis in rows["present_basis"]]
        return cls(saved_shares(draws, run.settings.confidence), float(rows["saving_per_year"].sum()), bases)

    def amount(self, currency: str) -> str:
        if self.shares is None:
            return NOTHING
        return "None shown" if self.shares[1] <= 0 <= self.shares[2] else money(self.per_year, currency)

    def explanation(self) -> str:
        if self.shares is None:
            return "this run has no comparison with present practice"
        share, low, high = (percent(value, 0) for value in self.shares)
        figures = f"{low} to {high}" if self.shares[1] <= 0 <= self.shares[2] else f"{share} ({low} to {high})"
        return f"{share if low == high else figures} on present practice: {', '.join(self.bases)}"

    def sentence(self, currency: str) -> str:
        if self.shares is None or self.shares[1] <= 0 <= self.shares[2]:
            return f"No saving is shown: {self.explanation()}."
        if max(map(abs, self.shares)) < 0.005:
            return f"The plan costs about the same as present practice: {', '.join(self.bases)}."
        verb = "saves" if self.per_year > 0 else "loses"
        return f"The plan {verb} {money(abs(self.per_year), currency)} a year, {self.explanation()}."


def describe_saving(site: SiteSummary) -> str:
    """Such as "12% (8% to 15%)"."""
    if site.saving_on_present is None or site.saving_low is None or site.saving_high is None:
        return NOTHING
    if site.saving_low <= 0 <= site.saving_high:
        return "none shown"
    return f"{percent(site.saving_on_present, 0)} ({percent(site.saving_low, 0)} to {percent(site.saving_high, 0)})"


def describe_gap(sites: Iterable[SiteSummary]) -> str:
    """What the gap proves, with what it takes as given."""
    given = list(dict.fromkeys(assumption for site in sites for assumption in site.gap_assumes))
    listed = " and ".join(filter(None, [", ".join(given[:-1]), *given[-1:]]))
    return "proved distance from the best schedule" + (f", given {listed}" if given else "")
