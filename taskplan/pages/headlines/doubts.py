"""The inputs that are worth finding out first, in words."""

from taskplan.pages.headlines.places import FIGURES
from taskplan.pages.kit.blocks import Notice
from taskplan.pages.kit.view import View
from taskplan.schemas.wording import MOST_EXAMPLES, figure
from taskplan.store.published.runs import PublishedRun


def describe_doubts(view: View) -> list[Notice]:
    """The year's account counts no assumed cost, so an assumed figure's swing is no share of it, and is not given."""
    doubts = []
    for name, basis, less, more in view.run.table("sensitivity").head(MOST_EXAMPLES).rows():
        if basis == "assumed":
            link = FIGURES if view.may_write else None
            doubts.append(Notice("fine", f"{name} is only assumed.", link))
        else:
            part = name.removeprefix("the life of ")
            swing = f"could be {view.money(_rough(less))} lower or {figure(_rough(more))} higher"
            text = f"{part[:1].upper()}{part[1:]}: its life is uncertain. Yearly cost, with lost output, {swing}."
            doubts.append(Notice("fine", text))
    return doubts


def assumed_costs(run: PublishedRun) -> list[Notice]:
    """For a page whose sums of money, unlike the year's account, count figures that are only assumed."""
    text = "The sums of money here rest on assumed figures, and may be far out. The year's account leaves those out."
    return [Notice("warning", text) for finding in run.findings if finding.code == "assumed_figures"]


def _rough(amount: float) -> float:
    """To three digits, and to hundreds from a thousand up."""
    return round(float(f"{amount:.3g}"), -2 if amount >= 1000 else 0)
