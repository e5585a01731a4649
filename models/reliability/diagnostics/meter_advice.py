"""Advice on each task's meter: it has no readings, or one would fit its failures better than days do."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from taskplan.models.meters.clocks import Clocks
from taskplan.models.reliability.diagnostics.findings import describe_estimate
from taskplan.models.reliability.fitting.plain import Sample, fit_weibull
from taskplan.models.reliability.lives.evidence import Traced
from taskplan.schemas.findings import Finding
from taskplan.schemas.tables.inputs import Fleet

CLEARLY_BETTER = 5.0
"""In log-likelihood."""
_LEAST_FAILURES = 10
_MOST_SPELLS = 5000


def advise_on_meters(fleet: Fleet, traced: Traced, clocks: Clocks) -> Iterator[Finding]:
    for model, component, meter, limit in fleet.tasks.select(
        "model", "component", "meter", "max_interval_usage"
    ).rows():
        name = describe_estimate(model, component)
        if meter and not clocks.meter_of(model, component):
            harm = "its limit in that unit cannot be kept" if limit else "it is aged in days"
            text = f"{name}: the meter {meter!r} has no readings, so {harm}."
            yield Finding("act" if limit else "check", "meter_unread", text, "Add them to meters/.", name)
        elif not meter and traced.evidence[model, component].failures >= _LEAST_FAILURES:
            gains = {other: _gain(traced, clocks, (model, component), other) for other in clocks.usage.meters}
            if gains and gains[best := max(gains, key=gains.__getitem__)] > CLEARLY_BETTER:
                text = f"{name} wears by its {best!r} readings rather than by days."
                yield Finding("check", "wears_by_meter", text, f"Put {best} under meter in tasks.", name)


def _gain(traced: Traced, clocks: Clocks, key: tuple[str, str], meter: str) -> float:
    """How much likelier the dates of the failures are if the meter wears the part."""
    named = pl.DataFrame({"component": key[1], "meter": meter, "task_model": key[0]})
    in_days = traced.evidence[key].spells.filter("age_known", pl.col("time") > pl.col("entry")).head(_MOST_SPELLS)
    in_use = Clocks.by(clocks.usage, named).age(traced.parts, in_days)
    failed = in_days["ended"].is_in(["failure", "repair"])
    fits = [
        fit_weibull(Sample.of(spells.with_columns(event=failed, count=1).filter(pl.col("time") > pl.col("entry"))))
        for spells in (in_days, in_use)
    ]
    if not (fits[0] and fits[1]):
        return 0
    # A density in use becomes one in days through the rate of use.
    rates = ((in_use["time"] - in_use["entry"]) / (in_days["time"] - in_days["entry"])).filter(failed)
    return fits[1].log_likelihood + float(np.log(rates.to_numpy()).sum()) - fits[0].log_likelihood
