"""The life model applied to each estimate, with what its vendor and the other models lend it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from taskplan.models.history.arrays import as_numbers
from taskplan.models.reliability.life_model.averaged import Averaged
from taskplan.models.reliability.life_model.borrowing import FADES_BY_FAILURES, borrowed_prior, lent_beliefs
from taskplan.models.reliability.life_model.laws import CONSTANT_RATE, Prior
from taskplan.models.reliability.life_model.posterior import Posterior, weigh
from taskplan.models.reliability.lives.evidence import Evidence, at_pace
from taskplan.schemas.formats.instance import Life

Key = tuple[str, str]


@dataclass(frozen=True)
class FittedLife:
    evidence: Evidence
    posterior: Posterior
    repaired_share: float

    @cached_property
    def averaged(self) -> Averaged:
        return Averaged(self.posterior, self.repaired_share, self.seen.oldest_days)

    def as_fitted(self, evidence: Evidence) -> Evidence:
        """A history as the fit reads it: with lost jobs put back, and all ages those of a part fitted today."""
        evidence = (self.posterior.lost_records_chance > 0.5 and evidence.with_lost_records) or evidence
        paces = self.paces(evidence.spells["origin"])
        return evidence if (paces == 1).all() else replace(evidence, spells=at_pace(evidence.spells, paces))

    @cached_property
    def seen(self) -> Evidence:
        return self.as_fitted(self.evidence)

    def paces(self, fitted_on: pl.Series) -> pl.Series:
        return pl.Series(self.posterior.paces(as_numbers(fitted_on)))


def fit_life(evidence: Evidence, vendor: Life | None, lent: Prior | None, repaired_share: float) -> FittedLife:
    own = evidence.likelihood
    if evidence.lacks_positions and evidence.failures:  # The gaps between several parts' failures show no shape.
        posterior = weigh({own: 1}, own.usual_prior().only(CONSTANT_RATE), with_changes=False)
    elif lent or vendor:
        posterior = weigh(evidence.readings, borrowed_prior(own, lent, vendor) if lent else own.usual_prior(vendor))
    else:
        posterior = evidence.own_posterior
    return FittedLife(evidence, posterior, repaired_share)


def lent_by_other_models(evidence: dict[Key, Evidence]) -> dict[Key, Prior]:
    """For each estimate with few failures of its own, where another model with that component has some."""
    by_component: dict[str, dict[Key, Evidence]] = defaultdict(dict)
    for key, own in evidence.items():
        by_component[key[1]][key] = own
    lent: dict[Key, Prior] = {}
    for models in by_component.values():
        lenders = [own for own in models.values() if own.days and not own.lacks_positions]
        failures = sum(own.failures for own in lenders)
        if borrowers := [key for key, own in models.items() if own.failures < min(FADES_BY_FAILURES, failures)]:
            spells = pl.concat(own.spells for own in lenders)
            pooled = Evidence(spells, pace_doubt=sum(own.pace_doubt for own in lenders)).likelihood
            posterior = weigh({pooled: 1}, pooled.usual_prior(), with_changes=False)
            lent |= dict.fromkeys(borrowers, lent_beliefs(posterior, [own.likelihood for own in lenders]))
    return lent
