"""The likelihood of a distribution in each group, and the groups that cannot have one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.caching import cached_property
from survframe.events import Sample
from survframe.regression.independent import Contributions, RowLikelihood
from survframe.regression.parametric import splines
from survframe.regression.parametric.distributions import (
    DISTRIBUTIONS,
    Distribution,
    Gompertz,
    Spline,
)
from survframe.regression.parametric.outcomes import log_likelihood, outcomes, typical_log_time

# A formula's thirty or so arrays of this length fit the processor's cache.
_PIECE = 8192


class Obstacles(NamedTuple):
    """The groups that are not fitted, each under its first reason."""

    no_events: Mask
    time_zero: Mask
    no_survivors: Mask
    one_time: Mask
    few_times: Mask


@dataclass(frozen=True, eq=False)
class ParametricLikelihood(RowLikelihood):
    """`response` has the columns of `outcomes`, and for a spline the knots of each row's group."""

    distribution: str
    n_knots: int

    @classmethod
    def of_intervals(
        cls,
        sample: Sample,
        bounds: tuple[Floats, Floats] | None,
        columns: Sequence[Array],
        offset: Floats | None,
        distribution: str,
        df: int,
    ) -> Self:
        """Events lie within `bounds`; without those, at the sample's times or after them."""
        known = outcomes(sample, bounds)
        n_knots = df + 1 if distribution == "spline" else 0
        if n_knots:
            events = sample.take(rows := sample.event & (sample.time > 0))
            weight = np.ones(len(events)) if events.weight is None else events.weight
            times = typical_log_time(known)[rows]
            knots = splines.place_knots(times, events.group, weight, sample.n_groups, df)
            known |= {f"knot_{index}": knot[sample.group] for index, knot in enumerate(knots)}
        return cls.of(sample, columns, known, offset, distribution=distribution, n_knots=n_knots)

    @property
    def family(self) -> type[Distribution]:
        return DISTRIBUTIONS[self.distribution]

    @property
    def is_right_censored(self) -> bool:
        """Whether every row is seen from time 0, and every event at its time."""
        return not {"log_upper", "log_entry"} & self.response.keys()

    @property
    def ancillary(self) -> tuple[str, ...]:
        return self.family.names(self.n_knots)

    def contributions(self, predictor: Floats, ancillary: Floats) -> Contributions:
        count, length = 1 + len(ancillary), len(predictor)
        whole = Contributions(
            np.empty(length),
            [np.empty(length) for _ in range(count)],
            [[np.empty(length) for _ in range(i + 1)] for i in range(count)],
        )
        for start in range(0, length, _PIECE):
            rows = slice(start, start + _PIECE)
            lives = self.family.of(predictor[rows], ancillary[:, rows], self._knots_of(rows), 2)
            part = log_likelihood(lives, {name: v[rows] for name, v in self.response.items()})
            assert part.second is not None
            whole.value[rows] = part.value
            for i in range(count):
                whole.slopes[i][rows] = part.first.get(i, 0.0)
                for j in range(i + 1):
                    np.negative(part.second.get((i, j), 0.0), out=whole.curvatures[i][j][rows])
        return whole

    @cached_property
    def knots(self) -> Floats:
        """Shaped (knots, groups)."""
        return self._knots_of(self.rows.starts)

    @cached_property
    def last_time(self) -> Floats:
        return self.sample.last_time()

    @cached_property
    def first_time(self) -> Floats:
        """Where each group's follow-up begins."""
        entry = self.sample.entry
        return np.zeros(len(self.rows)) if entry is None else self.rows.min(entry[self.order])

    @cached_property
    def obstacles(self) -> Obstacles:
        rows, known = self.rows, self.response
        is_instant = self.is_event & (self.sample.time == 0)[self.order]
        has_survived = ~is_instant & (known["log_time"] > known.get("log_entry", -np.inf))
        reasons = [
            ~rows.any(self.is_event),
            rows.any(is_instant) & (not self.family.allows_time_zero),
            ~rows.any(has_survived),
            self._fits_one_time() & bool(self.ancillary),
            np.isnan(self.knots).any(axis=0),
        ]
        return Obstacles(*(reasons & (np.cumsum(reasons, axis=0) == 1)))

    @cached_property
    def n_event(self) -> Floats:
        """0 in a group that is not to be fitted."""
        # Threads share this object, and `super().n_event` would cache its own value meanwhile.
        events = self.rows.sum(self.weighted(self.is_event.astype(np.float64)))
        return np.where(np.any(self.obstacles, axis=0), 0.0, events)

    @cached_property
    def reach(self) -> Floats:
        reach = super().reach
        if self.family is Gompertz:
            reach[:, -1] = self.last_time
        elif self.family is Spline:
            terms = np.abs(splines.basis(self.knots, self.knots)).max(axis=1)
            reach[:, len(self.x) :] = np.nan_to_num(terms.T, nan=1.0)
        return reach

    def _fits_one_time(self) -> Mask:
        """The groups in which every event may come at one time, which no distribution can match."""
        rows, lower = self.rows, self.response["log_time"]
        upper = np.where(self.response["is_exact"], lower, self.response.get("log_upper", np.inf))
        fits: Mask = rows.max(lower) <= rows.min(upper)
        if self.offset is not None:
            fits &= rows.min(self.offset) == rows.max(self.offset)
        return fits

    def _knots_of(self, rows: Array | slice) -> Floats:
        knots = [self.response[f"knot_{index}"][rows] for index in range(self.n_knots)]
        return np.array(knots).reshape(self.n_knots, len(self.response["is_exact"][rows]))
