"""The distributions of times: each reads a standard law on a clock of its own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.regression.parametric import splines
from survframe.regression.parametric.jets import DerivativeOrder, Jet, variables
from survframe.regression.parametric.laws import ExtremeValue, Law, Logistic, Normal
from survframe.regression.parametric.log_gamma import LogGamma
from survframe.regression.parametric.roots import solve_increasing

Name = Literal[
    "exponential",
    "weibull",
    "lognormal",
    "loglogistic",
    "gamma",
    "gompertz",
    "generalized-gamma",
    "spline",
]


class Parameter(NamedTuple):
    """A parameter as its field knows it. A positive one is given by its logarithm."""

    name: str
    jet: Jet
    is_log: bool = True


@dataclass(frozen=True, eq=False)
class Distribution(ABC):
    """A distribution for each row. Times come as logarithms, with the rows on their last axis.

    Survival at a time is that of the `law` at its `position`. Derivative 0 of a result is by the
    linear predictor, and the others are by the ancillary parameters.
    """

    predictor: Jet
    ancillary: Sequence[Jet]
    # A spline's knots, shaped (knots, rows). Other distributions have none.
    knots: Floats

    title: ClassVar[str]
    ancillary_names: ClassVar[tuple[str, ...]] = ()
    # What a coefficient is the logarithm of a ratio of.
    acts_on: ClassVar[Literal["time", "hazard"]] = "time"
    # Whether the density at time 0 is positive and finite, whatever the parameters.
    allows_time_zero: ClassVar[bool] = False

    @classmethod
    def of(
        cls, predictor: Floats, ancillary: Floats, knots: Floats, order: DerivativeOrder
    ) -> Self:
        first, *rest = variables([predictor, *ancillary], order)
        return cls(first, rest, knots)

    @classmethod
    def names(cls, n_knots: int) -> tuple[str, ...]:
        return cls.ancillary_names

    @property
    @abstractmethod
    def law(self) -> Law: ...

    @abstractmethod
    def position(self, log_time: Floats) -> Jet: ...

    @abstractmethod
    def log_pace(self, log_time: Floats) -> Jet:
        """The log of the position's slope in log time."""

    @abstractmethod
    def log_time_at(self, position: Floats) -> Floats:
        """Infinite if the position is never reached."""

    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    def mean_margin(self) -> Jet | None:
        """Positive where the mean exists; None if it always does."""
        return None

    def __len__(self) -> int:
        return len(self.predictor.value)

    def take(self, rows: Ints | slice) -> Self:
        ancillary = [jet.take(rows) for jet in self.ancillary]
        return replace(
            self,
            predictor=self.predictor.take(rows),
            ancillary=ancillary,
            knots=self.knots[:, rows],
        )

    def plain(self) -> Self:
        """The same distributions, for values without derivatives."""
        values = np.array([jet.value for jet in self.ancillary])
        return self.of(self.predictor.value, values, self.knots, 0)

    def log_survival(self, log_time: Floats) -> Jet:
        return self.law.log_survival(self.position(log_time))

    def log_hazard(self, log_time: Floats) -> Jet:
        return self.law.log_hazard(self.position(log_time)) + self.log_pace(log_time) - log_time

    def log_time_of(self, log_survival: Floats) -> Floats:
        """When the log survival falls to these values."""
        return self.log_time_at(self.law.inverse(log_survival))


class LocationScale(Distribution):
    """log T = predictor + scale W, where W follows the law."""

    ancillary_names: ClassVar[tuple[str, ...]] = ("log_scale",)

    @property
    def location(self) -> Jet:
        return self.predictor

    @property
    def log_scale(self) -> Jet:
        return self.ancillary[-1]

    def position(self, log_time: Floats) -> Jet:
        return (log_time - self.location) * (-self.log_scale).exp()

    def log_pace(self, log_time: Floats) -> Jet:
        return -self.log_scale

    def log_time_at(self, position: Floats) -> Floats:
        return self.location.value + np.exp(self.log_scale.value) * position

    def parameters(self) -> list[Parameter]:
        return [Parameter("shape", -self.log_scale), Parameter("scale", self.predictor)]


class Exponential(Distribution):
    title = "Exponential"
    allows_time_zero = True
    law = ExtremeValue()

    def position(self, log_time: Floats) -> Jet:
        return log_time - self.predictor

    def log_pace(self, log_time: Floats) -> Jet:
        return Jet(np.zeros(()), {}, {})

    def log_time_at(self, position: Floats) -> Floats:
        return self.predictor.value + position

    def parameters(self) -> list[Parameter]:
        return [Parameter("rate", -self.predictor), Parameter("scale", self.predictor)]


class Weibull(LocationScale):
    title = "Weibull"
    law = ExtremeValue()


class LogLogistic(LocationScale):
    title = "Log-logistic"
    law = Logistic()

    def mean_margin(self) -> Jet:
        return -self.log_scale


class LogNormal(LocationScale):
    title = "Log-normal"
    law = Normal()

    def parameters(self) -> list[Parameter]:
        return [Parameter("mu", self.predictor, False), Parameter("sigma", self.log_scale)]


class GeneralizedGamma(LocationScale):
    title = "Generalized gamma"
    ancillary_names = ("q", "log_scale")

    @property
    def law(self) -> Law:
        return LogGamma(self.ancillary[0])

    def mean_margin(self) -> Jet:
        return self.ancillary[0] + (-self.log_scale).exp()

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("mu", self.predictor, False),
            Parameter("sigma", self.log_scale),
            Parameter("q", self.ancillary[0], False),
        ]


class Gamma(LocationScale):
    """The generalized gamma whose q and sigma are both 1 / √shape, located at the log mean."""

    title = "Gamma"
    ancillary_names = ("log_shape",)

    @property
    def law(self) -> Law:
        return LogGamma(self.log_scale.exp())

    @property
    def location(self) -> Jet:
        return self.predictor + self.ancillary[0]

    @property
    def log_scale(self) -> Jet:
        return self.ancillary[0] * -0.5

    def parameters(self) -> list[Parameter]:
        return [Parameter("shape", self.ancillary[0]), Parameter("scale", self.predictor)]


class Gompertz(Distribution):
    """The hazard is exp(predictor + shape t). Under a negative shape, some never have the event."""

    title = "Gompertz"
    ancillary_names = ("shape",)
    acts_on = "hazard"
    allows_time_zero = True
    law = ExtremeValue()

    def position(self, log_time: Floats) -> Jet:
        return self.predictor + log_time + _log_mean_growth(self.ancillary[0] * np.exp(log_time))

    def log_pace(self, log_time: Floats) -> Jet:
        return -_log_mean_growth(self.ancillary[0] * -np.exp(log_time))

    def log_hazard(self, log_time: Floats) -> Jet:
        return self.predictor + self.ancillary[0] * np.exp(log_time)

    def log_time_at(self, position: Floats) -> Floats:
        log_steady = position - self.predictor.value
        growth = self.ancillary[0].value * np.exp(log_steady)
        stretch = np.where(growth == 0, 1.0, np.log1p(np.maximum(growth, -1)) / growth)
        return log_steady + np.log(stretch)

    def mean_margin(self) -> Jet:
        return self.ancillary[0]

    def parameters(self) -> list[Parameter]:
        return [Parameter("shape", self.ancillary[0], False), Parameter("rate", self.predictor)]


class Spline(Distribution):
    """Royston and Parmar (2002): the log cumulative hazard is a natural spline in log time."""

    title = "Royston-Parmar spline"
    acts_on = "hazard"
    law = ExtremeValue()

    @classmethod
    def names(cls, n_knots: int) -> tuple[str, ...]:
        return tuple(f"gamma_{index}" for index in range(1, n_knots))

    def position(self, log_time: Floats) -> Jet:
        return self.predictor + self._combine(splines.basis(self.knots, log_time))

    def log_pace(self, log_time: Floats) -> Jet:
        return self._pace(log_time).log()

    def log_time_at(self, position: Floats) -> Floats:
        wanted, owner = np.broadcast_arrays(position, np.arange(len(self)))
        plain, shape, wanted, owner = self.plain(), wanted.shape, wanted.ravel(), owner.ravel()

        def excess(log_time: Floats, rows: Ints) -> tuple[Floats, Floats]:
            part = plain.take(owner[rows])
            return part.position(log_time).value - wanted[rows], part._pace(log_time).value

        start = np.where(np.isfinite(wanted), self.knots.mean(axis=0)[owner], wanted)
        return solve_increasing(excess, start).reshape(shape)

    def mean_margin(self) -> Jet:
        return self._pace(self.knots[-1])

    def least_pace(self) -> Floats:
        """The lowest slope at any time. Below 0, survival rises there."""
        # Between knots the slope is a parabola, which three points settle.
        at_knots = self._pace(self.knots).value
        left, right = at_knots[:-1], at_knots[1:]
        middle = self._pace((self.knots[:-1] + self.knots[1:]) / 2).value
        tilt, bend = (right - left) / 2, (left + right) / 2 - middle
        dips = np.where(np.abs(tilt) < 2 * bend, middle - tilt**2 / (4 * bend), np.inf)
        return np.asarray(np.vstack([at_knots, dips]).min(axis=0))

    def parameters(self) -> list[Parameter]:
        gammas = enumerate([self.predictor, *self.ancillary])
        return [
            *(Parameter(f"gamma_{index}", jet, False) for index, jet in gammas),
            *(Parameter(f"knot_{i}", Jet(knot, {}, None)) for i, knot in enumerate(self.knots)),
        ]

    def _pace(self, log_time: Floats) -> Jet:
        return self._combine(splines.slopes(self.knots, log_time))

    def _combine(self, basis: Sequence[Floats]) -> Jet:
        first, *rest = (gamma * term for gamma, term in zip(self.ancillary, basis, strict=True))
        return sum(rest, first)


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "exponential": Exponential,
    "weibull": Weibull,
    "lognormal": LogNormal,
    "loglogistic": LogLogistic,
    "gamma": Gamma,
    "gompertz": Gompertz,
    "generalized-gamma": GeneralizedGamma,
    "spline": Spline,
}


def _log_mean_growth(exponent: Jet) -> Jet:
    """log((exp(x) - 1) / x), the log of the mean of exp over (0, x)."""
    x = exponent.value
    size, square = np.abs(x), x * x
    rest = -np.expm1(-size)
    direct = [
        np.maximum(x, 0) + np.log(rest / size),
        np.where(x > 0, 1, rest - 1) / rest - 1 / x,
        1 / square - (1 - rest) / rest**2,
    ]
    series = [
        x / 2 + square * (1 / 24 - square * (1 / 2880 - square / 181440)),
        1 / 2 + x * (1 / 12 - square * (1 / 720 - square / 30240)),
        1 / 12 - square * (1 / 240 - square / 6048),
    ]
    return exponent.apply(*np.where(size < 0.03, series, direct))
