"""The likelihood of events and exposure by period and cell, with each period's level profiled out.

A row that fails counts for the chance of failing within the clock's jump, as in Prentice and
Gloeckler (1978). That is exact for coarse times, and Poisson's likelihood for fine ones.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.caching import cached_property
from survframe.events import RowIndex, Sample
from survframe.events.codes import total
from survframe.regression.smooth.cells import CovariateCells
from survframe.regression.smooth.clock import Clock
from survframe.regression.smooth.layout import TermLayout
from survframe.regression.smooth.penalised import Quadratic

_MOST_LEVEL_STEPS = 20
# So near its best, a log level's last Newton step is allowed for without being taken.
_NEAR_LEVEL = 0.01
# Log hazards are kept within this distance of the clock's, so that none overflows.
MOST_LOG_RATE = 100.0


class PeriodLevels(NamedTuple):
    """For each (group, period): its log level, that level's information, and the mean terms."""

    log: Floats
    information: Floats
    means: Floats


@dataclass(frozen=True, eq=False)
class Counts:
    """`events` and `exposure` are (groups, periods, cells), and `jump` is (groups, periods, 1).

    The exposure leaves out the jump in which a row fails. `terms` are (groups, cells, terms).
    """

    layout: TermLayout
    terms: Floats
    events: Floats
    exposure: Floats
    jump: Floats

    @classmethod
    def of(
        cls, sample: Sample, rows: RowIndex, clock: Clock, cells: CovariateCells, layout: TermLayout
    ) -> "Counts":
        shape = (*cells.is_used.shape, clock.width.shape[1])
        weight = sample.weights()
        failed = weight * sample.event

        def tally(slot: Ints, values: Floats) -> Floats:
            return total(slot, int(np.prod(shape)), values).reshape(shape).swapaxes(1, 2)

        slot = cells.of_row * shape[-1] + clock.period[rows.exit]
        events, leaving = tally(slot, failed), tally(slot, weight)
        partial = tally(slot, weight * clock.elapsed[rows.exit] - failed * clock.jump[rows.exit])
        if rows.entry is not None:
            slot = cells.of_row * shape[-1] + clock.period[rows.entry]
            leaving -= tally(slot, weight)
            partial -= tally(slot, weight * clock.elapsed[rows.entry])
        staying = leaving.sum(axis=1, keepdims=True) - np.cumsum(leaving, axis=1)
        exposure = staying * clock.width[..., None] + partial
        # Entries less exits leave rounding dust where nobody is at risk.
        exposure[exposure <= 1e-12 * np.abs(partial)] = 0.0

        table = clock.table
        # A period that nobody survives says nothing about the covariates.
        counts = clock.per_period(table.n_event * (table.n_risk > table.n_event))[..., None] > 0
        jump = clock.per_period(table.n_event * clock.jump) / clock.per_period(table.n_event)
        return cls(
            layout,
            layout.terms(cells.sides, cells.value),
            np.ascontiguousarray(events * counts),
            np.ascontiguousarray(exposure * counts),
            np.nan_to_num(jump, nan=1.0)[..., None],
        )

    def evaluate(self, groups: Ints, coef: Floats) -> Quadratic:
        layout, terms = self.layout, self.terms[groups]
        value, residual, weight, levels = self._profile(groups, coef)
        # What is left of each level's own score is taken out, as a last Newton step would.
        left = residual.sum(axis=-1)
        score = layout.by_coefficient(residual @ terms - left[..., None] * levels.means).sum(axis=1)
        count, n_periods, n_terms = levels.means.shape
        squares = (weight @ self._products[groups]).reshape(count, n_periods, n_terms, n_terms)
        weighted_means = levels.information[..., None] * levels.means
        squares -= weighted_means[..., None] * levels.means[:, :, None]
        blocks = self._cosine_products @ squares.reshape(count, n_periods, -1)
        return Quadratic(value, score, blocks.reshape(count, -1).take(self._entries, axis=1))

    def levels(self, coef: Floats) -> PeriodLevels:
        return self._profile(np.arange(len(coef)), coef)[-1]

    def _profile(self, groups: Ints, coef: Floats) -> tuple[Floats, Floats, Floats, PeriodLevels]:
        """The log likelihood, each cell's score and information, and the levels."""
        terms, events, jump = self.terms[groups], self.events[groups], self.jump[groups]
        predictor = self.layout.predictor(coef, terms)
        rate = np.exp(np.clip(predictor, -MOST_LOG_RATE, MOST_LOG_RATE, out=predictor))
        survived, step = rate * self.exposure[groups], rate * jump
        level = _first_level(events, survived, step)
        for _ in range(_MOST_LEVEL_STEPS):
            hazard = np.minimum(step * level, MOST_LOG_RATE)
            odds = np.expm1(hazard)
            pull, lost = hazard / odds, survived * level
            observed = events * pull
            residual, weight = observed - lost, lost + observed * (hazard + pull - 1)
            information = weight.sum(axis=-1, keepdims=True)
            divisor = np.where(information > 0, information, 1.0)
            change = np.clip(residual.sum(axis=-1, keepdims=True) / divisor, -2, 2)
            if not (is_far := np.abs(change) > _NEAR_LEVEL).any():
                break
            level *= np.exp(change * is_far)
        value = (events * np.log(odds / (1 + odds)) - lost).sum(axis=(1, 2))
        value += (information * change**2 * ~is_far).sum(axis=(1, 2)) / 2
        log = (np.log(level) + change)[..., 0]
        return (
            value,
            residual,
            weight,
            PeriodLevels(log, information[..., 0], weight @ terms / divisor),
        )

    @cached_property
    def _products(self) -> Floats:
        """(groups, cells, terms²)."""
        products = self.terms[..., None] * self.terms[..., None, :]
        return products.reshape(*self.terms.shape[:2], -1)

    @cached_property
    def _cosine_products(self) -> Floats:
        """(cosines², periods)."""
        cosines = self.layout.cosines.T
        return (cosines[:, None] * cosines).reshape(-1, cosines.shape[1])

    @cached_property
    def _entries(self) -> Ints:
        """Where each pair of coefficients lies in a flat (cosines, cosines, terms, terms)."""
        term, cosine, n_terms = self.layout.term, self.layout.cosine, self.terms.shape[-1]
        pair = cosine[:, None] * self.layout.cosines.shape[1] + cosine
        return np.asarray((pair * n_terms + term[:, None]) * n_terms + term)


def _first_level(events: Floats, survived: Floats, step: Floats) -> Floats:
    """Events over exposure, where a row that fails is exposed for half its jump, within reason."""
    n_event, exposure = events.sum(axis=-1, keepdims=True), survived.sum(axis=-1, keepdims=True)
    failing = events * np.minimum(step / 2, exposure / np.maximum(n_event, 1))
    return np.where(n_event > 0, n_event / (exposure + failing.sum(axis=-1, keepdims=True)), 1.0)
