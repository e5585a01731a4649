"""An estimate's headline figures, in the unit by which its parts age."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from taskplan.models.reliability.distributions import mean_days
from taskplan.models.reliability.policy.rows import Estimate
from taskplan.pages.kit.blocks import Card, Cards
from taskplan.pages.kit.charts import Trace
from taskplan.schemas.wording import figure, percent

Row = Mapping[str, Any]
ALWAYS_REPAIRED = 0.95
"""From this share on, the life until a failure that is not repaired lies too far out to be worth showing."""


def is_always_repaired(estimate: Row) -> bool:
    return bool((estimate["repaired_share"] or 0) >= ALWAYS_REPAIRED)


class Clock(NamedTuple):
    """The unit of an estimate's ages, and how many of them make one of its days."""

    unit: str
    per_day: float
    is_meter: bool

    @classmethod
    def of(cls, estimate: Row) -> Self:
        rate = estimate["usage_per_day"]
        return cls(estimate["age_unit"], rate, True) if rate else cls("days", 1, False)

    def along_x(self, traces: list[Trace]) -> list[Trace]:
        """Traces drawn against days, in this unit."""
        return [trace | {"x": [round(days * self.per_day, 4) for days in trace["x"]]} for trace in traces]


def estimate_cards(estimate: Row, confidence: float) -> Cards:
    clock = Clock.of(estimate)

    def interval(name: str, scale: float, decimals: int = 0) -> str:
        if (low := estimate[f"{name}_low"]) is None:
            return "from the vendor's figures"
        ends = (figure(end * scale, decimals) for end in (low, estimate[f"{name}_high"]))
        return f"{percent(confidence, 0)} interval {' to '.join(ends)}"

    def age(label: str, name: str, note: str | None = None) -> Card:
        in_days = f"about {figure(estimate[name])} days" * clock.is_meter
        notes = (in_days, interval(name, clock.per_day) if note is None else note)
        ordered = notes if note else notes[::-1]
        return Card(label, f"{figure(estimate[name] * clock.per_day)} {clock.unit}", "; ".join(filter(None, ordered)))

    days = estimate["present_interval_days"]
    today = f"today: {figure(days)} days" if days else "today: no set interval" if estimate["present_basis"] else ""
    shape = "Weibull shape" if estimate["distribution"] == "weibull" else "Lognormal sigma"
    cards = [
        age("Best interval", "best_interval_days", today)
        if estimate["best_interval_days"]
        else Card("Best interval", estimate["policy"], today),
    ]
    # A vendor's three points are used as they are, and a B10 or shape of the life behind them would contradict them.
    has_fit = (estimate["method"], estimate["priced_by"]) != ("vendor", "three_point")
    if has_fit and estimate["b10_days"] is not None:
        cards.append(age("B10 life", "b10_days"))
    if is_always_repaired(estimate):
        first_failure = figure(mean_days(Estimate.of(estimate).life) * clock.per_day)
        cards.append(Card("Mean life", f"{first_failure} {clock.unit}", "to the first failure"))
    else:
        cards += [
            age("Mean life, f" if has_fit else "Nominal life, f", "nominal_days"),
            age("T_failure", "t_failure_days"),
        ]
    if estimate.get("wear_out_shape"):
        scale = f"scale {figure(estimate['wear_out_scale_days'] * clock.per_day)} {clock.unit}"
        cards.append(
            Card("Wear-out shape", figure(estimate["wear_out_shape"], 2), f"{scale}, beside random or early failures")
        )
    elif has_fit:
        cards.append(Card(shape, figure(estimate["shape"], 2), interval("shape", 1, 2)))
    if estimate["on_failure_basis"] and estimate["repaired_share"] is not None:
        cards.append(Card("Failures repaired", percent(estimate["repaired_share"], 0), _repair_basis(estimate)))
    return Cards(cards=cards)


def _repair_basis(estimate: Row) -> str:
    taken = "repaired" if estimate["on_failure"] == "repair" else "replaced"
    return f"Those that do not say count as {taken}. This rests on {estimate['on_failure_basis']}."
