"""Likelihoods to which each row adds a part of its own, as in a parametric model."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments
from survframe.events.sorting import sort_into_runs
from survframe.regression.likelihood import GroupLikelihood, Information
from survframe.regression.linear import (
    centred,
    combine,
    diagonal,
    farthest,
    invert,
    weighted_gram,
    weighted_sum,
)
from survframe.regression.state import restore_sample, sample_state

# An ancillary parameter is usually a logarithm that rescales the whole linear predictor.
_ANCILLARY_REACH = 4.0


class Contributions(NamedTuple):
    """The log likelihood of one subject of each row, and its derivatives.

    Derivative 0 is in the linear predictor, and the others are in the ancillary parameters.
    ``curvatures[i][j]``, for j up to i, is minus the second derivative.
    """

    value: Floats
    slopes: Sequence[Floats]
    curvatures: Sequence[Sequence[Floats]]


@dataclass(frozen=True, eq=False)
class RowLikelihood(GroupLikelihood):
    """A subclass gives `contributions`, and may name `ancillary` parameters and add plain fields.

    Attributes
    ----------
    sample
        Its events are the rows that are not right-censored.
    x, centre
        A row of ones and the terms less their means, in order of group; the means (terms, groups).
    response, offset
        What the model knows of each row, and any fixed part of its predictor, in the same order.
    """

    sample: Sample
    x: Floats
    centre: Floats
    weight: Floats | None
    response: Mapping[str, Array]
    offset: Floats | None

    @abstractmethod
    def contributions(self, predictor: Floats, ancillary: Floats) -> Contributions:
        """`ancillary` is shaped (parameters, rows)."""

    @classmethod
    def of(
        cls,
        sample: Sample,
        columns: Sequence[Array],
        response: Mapping[str, Array],
        offset: Floats | None = None,
        **own: Any,
    ) -> Self:
        """From arrays in the sample's order. `own` are the fields that the subclass adds."""
        order, rows = sort_into_runs(sample.group, sample.n_groups)
        weight = None if sample.weight is None else sample.weight[order].astype(np.float64)
        x = np.empty((1 + len(columns), len(order)))
        x[0] = 1.0
        _, centre = centred(columns, order, rows, weight, x[1:])
        response = {name: values[order] for name, values in response.items()}
        offset = None if offset is None else offset[order]
        likelihood = cls(sample, x, centre, weight, response, offset, **own)
        vars(likelihood)["_layout"] = order, rows
        return likelihood

    def state(self) -> dict[str, Any]:
        stored = {field.name: getattr(self, field.name) for field in fields(self)}
        return stored | {"sample": sample_state(self.sample), "response": dict(self.response)}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        return replace(cls(**state), sample=restore_sample(state["sample"]))

    def at(self, coef: Floats) -> "RowPoint":
        predictor = combine(self.rows, coef[:, : len(self.x)], self.x)
        if self.offset is not None:
            predictor += self.offset
        ancillary = self.rows.expand(coef[:, len(self.x) :].T)
        return RowPoint(self, self.contributions(predictor, ancillary))

    def select(self, groups: Mask) -> Self:
        rows = np.flatnonzero(self.rows.expand(groups))
        sample = self.sample.take(self.order[rows]).renumbered(groups)
        return self._of_rows(groups, rows, sample, self.x.take(rows, axis=1))

    def part(self, groups: slice) -> Self:
        """The likelihood of consecutive groups, which shares these arrays."""
        runs, rows = self.rows.part(groups)
        if len(runs) == len(self.rows):
            return self
        sample = self.sample.take(self.order[rows]).regroup(runs.ids, len(runs))
        return self._of_rows(groups, rows, sample, self.x[:, rows])

    def _of_rows(self, groups: Mask | slice, rows: Ints | slice, sample: Sample, x: Floats) -> Self:
        return replace(
            self,
            sample=sample,
            x=x,
            centre=self.centre[:, groups],
            weight=None if self.weight is None else self.weight[rows],
            response={name: values[rows] for name, values in self.response.items()},
            offset=None if self.offset is None else self.offset[rows],
        )

    def without(self, terms: Mask) -> Self:
        return replace(self, x=np.where(np.append(False, terms)[:, None], 0.0, self.x))

    def weighted(self, values: Floats) -> Floats:
        return values if self.weight is None else values * self.weight

    @cached_property
    def terms(self) -> slice:
        return slice(1, len(self.x))

    @property
    def leading(self) -> tuple[str, ...]:
        return ("intercept",)

    @property
    def order(self) -> Ints:
        return self._layout[0]

    @property
    def rows(self) -> Segments:
        return self._layout[1]

    @property
    def group(self) -> Ints:
        return self.sample.group

    @cached_property
    def is_event(self) -> Mask:
        return self.sample.event[self.order]

    @cached_property
    def n_event(self) -> Floats:
        return self.rows.sum(self.weighted(self.is_event.astype(np.float64)))

    @cached_property
    def reach(self) -> Floats:
        ancillary = np.full((len(self.rows), len(self.ancillary)), _ANCILLARY_REACH)
        return np.hstack([farthest(self.rows, self.x), ancillary])

    @cached_property
    def aliased(self) -> Mask:
        """From the design, since the information may be indefinite or have faded at the start."""
        squares = weighted_gram(self.rows, self.x, self.weighted(self.x[0]))
        is_kept = invert(squares, diagonal(squares)).kept
        return np.pad(~is_kept, [(0, 0), (0, len(self.ancillary))])

    @cached_property
    def uncentring(self) -> Floats:
        matrices = np.tile(np.eye(len(self.x) + len(self.ancillary)), (len(self.rows), 1, 1))
        matrices[:, 0, self.terms] = -self.centre.T
        return matrices

    @cached_property
    def _layout(self) -> tuple[Ints, Segments]:
        return sort_into_runs(self.sample.group, self.sample.n_groups)


@dataclass(frozen=True, eq=False)
class RowPoint:
    """The chain rule, from each row's derivatives to each group's."""

    data: RowLikelihood
    parts: Contributions

    def log_likelihood(self) -> Floats:
        return self.data.rows.sum(self.data.weighted(self.parts.value))

    def score(self) -> Floats:
        data = self.data
        linear, *ancillary = map(data.weighted, self.parts.slopes)
        on_terms = weighted_sum(data.rows, data.x, linear)
        return np.column_stack([on_terms, *map(data.rows.sum, ancillary)])

    def information(self) -> Information:
        data, n_linear = self.data, len(self.data.x)
        curvatures = [list(map(data.weighted, row)) for row in self.parts.curvatures]
        linear = curvatures[0][0]
        size = np.empty_like(data.reach)
        matrix = np.empty((*size.shape, size.shape[1]))
        matrix[:, :n_linear, :n_linear] = weighted_gram(data.rows, data.x, linear)
        size[:, :n_linear] = diagonal(matrix)[:, :n_linear]
        if linear.min(initial=0) < 0:
            size[:, :n_linear] = weighted_sum(data.rows, data.x**2, np.abs(linear))
        for i, (mixed, *among) in enumerate(curvatures[1:], n_linear):
            on_terms = weighted_sum(data.rows, data.x, mixed)
            row = np.column_stack([on_terms, *map(data.rows.sum, among)])
            matrix[:, i, : i + 1] = matrix[:, : i + 1, i] = row
            size[:, i] = data.rows.sum(np.abs(among[-1]))
        return Information(matrix, size)

    def score_residuals(self) -> Floats:
        linear, *ancillary = self.parts.slopes
        return np.vstack([self.data.x * linear, *ancillary])
