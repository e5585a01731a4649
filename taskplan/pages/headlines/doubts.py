"""The inputs that are worth finding out first, in words."""

from taskplan.pages.kit.blocks import Notice
from taskplan.schemas.wording import MOST_EXAMPLES, figure, money
from taskplan.store.published.runs import PublishedRun


def describe_doubts(run: PublishedRun) -> list[str]:
    return [
        f"{_doubt(name, basis)} Yearly cost could be {money(_rough(less), run.summary.currency)} lower "
        f"or {figure(_rough(more))} higher."
        for name, basis, less, more in run.table("sensitivity").head(MOST_EXAMPLES).rows()
    ]


def assumed_costs(run: PublishedRun) -> list[Notice]:
    """For a page whose sums of money, unlike the year's account, count figures that are only assumed."""
    text = "The sums of money here rest on assumed figures, and may be far out. The year's account leaves those out."
    return [Notice("warning", text) for finding in run.findings if finding.code == "assumed_figures"]


def _doubt(name: str, basis: str) -> str:
    if basis == "assumed":
        return f"{name} is assumed, and may be half or twice that."
    part = name.removeprefix("the life of ")
    return f"{part[:1].upper()}{part[1:]}: its life is uncertain."


def _rough(amount: float) -> float:
    """To three digits, and to hundreds from a thousand up."""
    return round(float(f"{amount:.3g}"), -2 if amount >= 1000 else 0)
