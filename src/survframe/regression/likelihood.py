"""What a model must give for Newton's method, the sandwich and the tests to serve it."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments


class Information(NamedTuple):
    """Minus the second derivatives, shaped (groups, parameters, parameters)."""

    matrix: Floats
    # The positive sums that the diagonal is a difference of, which set its rounding error.
    size: Floats


class Totals(Protocol):
    """A likelihood at some coefficients. Each result has the groups first."""

    def log_likelihood(self) -> Floats:
        """Not finite for a group whose coefficients are out of range."""

    def score(self) -> Floats: ...

    def information(self) -> Information: ...


class Derivatives(Totals, Protocol):
    def score_residuals(self) -> Floats:
        """One subject of each row's part in the score, shaped (parameters, rows)."""


class Searchable(Protocol):
    """The part of a `GroupLikelihood` that Newton's method needs."""

    is_concave: ClassVar[bool]
    most_overflows: ClassVar[int]

    def at(self, coef: Floats) -> Totals: ...

    def select(self, groups: Mask) -> Self: ...

    @property
    def rows(self) -> Segments: ...

    @property
    def n_event(self) -> Floats: ...

    @property
    def reach(self) -> Floats: ...

    @property
    def aliased(self) -> Mask | None: ...


class GroupLikelihood(ABC):
    """A model's data in each group. Coefficients are shaped (groups, parameters).

    The parameters are the `leading` ones, the design's terms, and the `ancillary` ones.

    Attributes
    ----------
    sample
        All rows, with the strata as its groups.
    weight
        The weights, if any, of the rows that count.
    """

    sample: Sample
    weight: Floats | None

    is_concave: ClassVar[bool] = False
    # How often a search may leave the range of floats before it gives up.
    most_overflows: ClassVar[int] = 40

    @abstractmethod
    def at(self, coef: Floats) -> Derivatives: ...

    @abstractmethod
    def select(self, groups: Mask) -> Self:
        """The likelihood of some groups, renumbered."""

    @abstractmethod
    def without(self, terms: Mask) -> Self:
        """The likelihood with some of the design's terms made 0, so that they count as aliased."""

    @property
    @abstractmethod
    def order(self) -> Ints:
        """The positions in the sample of the rows that count, in order of group."""

    @property
    @abstractmethod
    def rows(self) -> Segments:
        """Which of those rows each group has."""

    @property
    @abstractmethod
    def group(self) -> Ints:
        """The group of each row of the sample."""

    @property
    @abstractmethod
    def n_event(self) -> Floats:
        """Each group's weighted events. A group with none is not fitted."""

    @property
    @abstractmethod
    def reach(self) -> Floats:
        """How far a change of 1 in each parameter moves a row's linear predictor at most."""

    @property
    def leading(self) -> tuple[str, ...]:
        return ()

    @property
    def ancillary(self) -> tuple[str, ...]:
        return ()

    @property
    def aliased(self) -> Mask | None:
        """The parameters that add nothing to earlier ones; None if the information shows that."""
        return None

    @property
    def uncentring(self) -> Floats | None:
        """Matrices that turn the coefficients into those to report; None if they are the same."""
        return None

    def start(self) -> Floats:
        return np.zeros(self.reach.shape)

    @cached_property
    def terms(self) -> slice:
        """Where the design's terms are among the parameters."""
        return slice(len(self.leading), self.reach.shape[1] - len(self.ancillary))
