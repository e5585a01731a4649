"""Which run a page shows, and what its address asks for."""

from dataclasses import dataclass, field
from urllib.parse import urlencode

import polars as pl

from taskplan.pages.kit.blocks import Pager
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.wording import money
from taskplan.store.published.runs import PublishedRun


class NotFoundError(LookupError):
    """The address names something that this run does not have."""


@dataclass(frozen=True, kw_only=True)
class Address:
    path: str | None = None
    """None in a file, which has no addresses."""
    query: dict[str, str] = field(default_factory=dict)
    currency: str = ""
    may_write: bool = False
    """Whether the page offers to change the plan."""

    def money(self, value: float | None, *, signed: bool = False) -> str:
        return money(value, self.currency, signed=signed)

    def link(self, path: str, **query: object) -> str | None:
        """Another page of the same run."""
        if self.path is None:
            return None
        kept = {name: value for name, value in ({"run": self.query.get("run")} | query).items() if value is not None}
        return f"{path}?{urlencode(kept)}" if kept else path

    def again(self, anchor: str = "", **changes: object) -> str | None:
        """This page, with some of its query changed."""
        address = self.link(self.path or "", **(self.query | changes))
        return f"{address}#{anchor}" if address and anchor else address

    def search(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that hold every word of the search."""
        text = pl.concat_str(
            pl.lit(""), pl.col(pl.String, pl.Date).cast(pl.String), separator=" ", ignore_nulls=True
        ).str.to_lowercase()
        words = self.query.get("q", "").lower().split()[:10]
        return frame.filter(text.str.contains(word, literal=True) for word in words) if words else frame

    def paginate(self, name: str, frame: pl.DataFrame, size: int) -> tuple[pl.DataFrame, Pager | None]:
        pages, asked = -(-frame.height // size), self.query.get(f"{name}_page", "")
        if pages <= 1:
            return frame, None
        page = min(max(int(asked), 1), pages) if asked.isdecimal() and len(asked) < 10 else 1
        shown = f"{(page - 1) * size + 1:,}–{min(page * size, frame.height):,} of {frame.height:,}"
        before, after = (
            self.again(name, **{f"{name}_page": other}) if 1 <= other <= pages else None
            for other in (page - 1, page + 1)
        )
        return frame.slice((page - 1) * size, size), Pager(shown, before, after)


@dataclass(frozen=True)
class View(Address):
    run: PublishedRun
    earlier_runs: list[PublishedRun]
    """Oldest first."""

    def site(self, file_name: str | None) -> SiteSummary:
        """The site with this file name; by default the first."""
        for site in self.run.summary.sites:
            if file_name in (site.file_name, None):
                return site
        raise NotFoundError("This run has no such site.")
