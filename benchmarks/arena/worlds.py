"""The hidden laws of each simulated fleet."""

from dataclasses import dataclass, replace

import numpy as np

RATE_PER_HOUR, JOB_MINUTES, USUAL_HOURS_A_DAY = 60, 60, 12


@dataclass(frozen=True)
class Component:
    name: str
    shape: float
    scale_days: float
    """At the usual hours a day."""
    spare_cost: float
    failure_cost: float
    repaired_share: float = 0
    early_hazard: float = 0
    """A second failure mode, of shape 0.6: its expected failures by `scale_days`."""

    @property
    def job_cost(self) -> float:
        return self.spare_cost + RATE_PER_HOUR * JOB_MINUTES / 60

    def hazard_by(self, worn_days: np.ndarray) -> np.ndarray:
        share = worn_days / self.scale_days
        return share**self.shape + self.early_hazard * share**0.6


PARTS = (
    Component("belt", 2.6, 190, 220, 2600),
    Component("seal", 2.0, 150, 120, 1500),
    Component("bearing", 3.4, 300, 700, 5200),
)


@dataclass(frozen=True)
class World:
    components: tuple[Component, ...] = PARTS
    machines: int = 36
    history_weeks: int = 208
    hours_a_day: tuple[float, ...] = (USUAL_HOURS_A_DAY,)
    """Machines take these in turn. With more than one, meters are read every four weeks."""
    is_seasonal: bool = False
    """Machines work three times as long in the summer half of the year as in the winter half."""
    harsh_wear: float = 1
    """Every fourth machine wears this much faster. No file says so."""
    stop_cost: float = 0
    habit: tuple[float, float] = (0.55, 0.85)
    """In the history, each part was replaced at some share of the usual life's scale, within this range."""
    says_effect: bool = True
    jobs_a_visit: int = 160


def season_pace(week_of_year: int) -> float:
    return 1.5 if 13 <= week_of_year % 52 < 39 else 0.5


def repaired(*shares: float) -> tuple[Component, ...]:
    return tuple(replace(part, repaired_share=share) for part, share in zip(PARTS, shares, strict=True))


THIN = World(machines=8, history_weeks=30)
WORLDS = {
    "textbook": World(),
    "shifts": World(hours_a_day=(5, 12, 22)),
    "repairs": World(repaired(0.7, 0.9, 0.5), habit=(1.5, 2.5)),
    "repairs-unsaid": World(repaired(1, 1, 0), habit=(1.5, 2.5), says_effect=False),
    "bad-actors": World(harsh_wear=2.2),
    "stops": World(stop_cost=900),
    "cheap-failures": World(tuple(replace(part, failure_cost=2.6 * part.job_cost) for part in PARTS)),
    "thin": THIN,
    "thin-no-wear": replace(THIN, components=tuple(replace(part, shape=1) for part in PARTS)),
    "everything": World(repaired(0.7, 0.9, 0), hours_a_day=(5, 12, 22), harsh_wear=2.2, stop_cost=900),
    "tight": World(jobs_a_visit=6),
    "seasonal": World(is_seasonal=True),
    "two-modes": World(tuple(replace(part, early_hazard=0.4) for part in PARTS)),
    "mixed-unsaid": World(repaired(0.7, 0.9, 0.5), habit=(1.5, 2.5), says_effect=False),
}
