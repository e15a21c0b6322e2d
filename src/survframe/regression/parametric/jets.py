"""Arrays that carry their exact derivatives, so that a formula is written once.

The same formula then gives a likelihood with its score and information, a prediction with the
gradient for its standard error, or a plain value, according to the order of its variables.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask

Number: TypeAlias = Array | float
Pair: TypeAlias = tuple[int, int]
DerivativeOrder: TypeAlias = Literal[0, 1, 2]
Key = TypeVar("Key", int, Pair)

_ONE = 1.0


@dataclass(frozen=True, eq=False, slots=True)
class Jet:
    """A value, and those of its derivatives that are not 0, which broadcast against it.

    `first` is keyed by variable, and `second` by (i, j) with j <= i. `second` is None where
    second derivatives are not wanted.
    """

    value: Floats
    first: Mapping[int, Number]
    second: Mapping[Pair, Number] | None

    # Makes numpy leave `array + jet` to the jet.
    __array_ufunc__ = None

    def __add__(self, other: "Jet | Number") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        first = _collect([*self.first.items(), *other.first.items()])
        if self.second is None or other.second is None:
            return Jet(self.value + other.value, first, None)
        second = _collect([*self.second.items(), *other.second.items()])
        return Jet(self.value + other.value, first, second)

    def __mul__(self, other: "Jet | Number") -> "Jet":
        if isinstance(other, Jet):
            slopes = other.value, self.value
            return chain((self, other), self.value * other.value, slopes, {(1, 0): _ONE})
        return chain((self,), self.value * other, (other,), {})

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: "Jet | Number") -> "Jet":
        return self + -other

    def __rsub__(self, other: Number) -> "Jet":
        return chain((self,), other - self.value, (-1.0,), {})

    def __radd__(self, other: Number) -> "Jet":
        return self + other

    def __rmul__(self, other: Number) -> "Jet":
        return self * other

    def apply(self, value: Floats, slope: Number, curvature: Number) -> "Jet":
        """A function of this jet, from the function's value and two derivatives there."""
        return chain((self,), value, (slope,), {(0, 0): curvature})

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self.apply(value, value, value)

    def log(self) -> "Jet":
        slope = 1 / self.value
        return self.apply(np.log(self.value), slope, -slope * slope)

    def complement(self) -> "Jet":
        """log(1 - p), for a jet of log p."""
        odds = 1 / np.expm1(-self.value)
        return self.apply(-np.log1p(odds), -odds, -odds * (1 + odds))

    def take(self, rows: Ints | slice) -> "Jet":
        """Some places along the last axis."""

        def part(values: Any) -> Any:
            return values[..., rows] if np.ndim(values) else values

        first = {key: part(values) for key, values in self.first.items()}
        second = self.second and {key: part(values) for key, values in self.second.items()}
        return Jet(part(self.value), first, second)

    def sum(self) -> "Jet":
        """The total along the first axis, with first derivatives only."""
        shape = self.value.shape
        first = {key: np.broadcast_to(part, shape).sum(axis=0) for key, part in self.first.items()}
        return Jet(self.value.sum(axis=0), first, None)

    def gradient(self, count: int) -> Floats:
        """The first derivatives by `count` variables, along a new first axis."""
        shape = self.value.shape
        return np.array([np.broadcast_to(self.first.get(i, 0.0), shape) for i in range(count)])


def variables(values: Iterable[Floats], order: DerivativeOrder) -> list[Jet]:
    """Jets that number the `values` from 0, and follow derivatives by them up to `order`."""
    return [
        Jet(value, {index: _ONE} if order else {}, {} if order == 2 else None)
        for index, value in enumerate(values)
    ]


def chain(
    inner: Sequence[Jet], value: Floats, slopes: Sequence[Number], curvatures: Mapping[Pair, Number]
) -> Jet:
    """A function of the `inner` jets, from its value and its own derivatives by them."""
    first = _collect(
        (key, _times(slope, part))
        for jet, slope in zip(inner, slopes, strict=True)
        for key, part in jet.first.items()
    )
    if any(jet.second is None for jet in inner):
        return Jet(value, first, None)

    def terms() -> Iterator[tuple[Pair, Number]]:
        for jet, slope in zip(inner, slopes, strict=True):
            for pair, part in (jet.second or {}).items():
                yield pair, _times(slope, part)
        for (a, b), curvature in curvatures.items():
            for left, right in [(a, a)] if a == b else [(a, b), (b, a)]:
                for i, part in inner[left].first.items():
                    if partners := [j for j in inner[right].first if j <= i]:
                        scaled = _times(curvature, part)
                        for j in partners:
                            yield (i, j), _times(scaled, inner[right].first[j])

    return Jet(value, first, _collect(terms()))


def where(mask: Mask, chosen: Jet, other: Jet | float) -> Jet:
    """`np.where`, so that nothing undefined in the jet that is passed over reaches the result."""
    if not isinstance(other, Jet):
        other = Jet(np.asarray(other), {}, {})

    def pick(one: Mapping[Key, Number], two: Mapping[Key, Number]) -> dict[Key, Number]:
        return {key: np.where(mask, one.get(key, 0.0), two.get(key, 0.0)) for key in {**one, **two}}

    second = None if chosen.second is None else pick(chosen.second, other.second or {})
    return Jet(np.where(mask, chosen.value, other.value), pick(chosen.first, other.first), second)


def assemble(length: int, parts: Sequence[tuple[Ints, Jet]]) -> Jet:
    """One jet from jets of different rows, and 0 in any other row."""

    def spread(pieces: Iterable[tuple[Ints, Number]]) -> Floats:
        whole = np.zeros(length)
        for rows, values in pieces:
            whole[rows] = values
        return whole

    def gather(maps: list[tuple[Ints, Mapping[Key, Number]]]) -> dict[Key, Number]:
        keys = dict.fromkeys(key for _, found in maps for key in found)
        return {key: spread((rows, m[key]) for rows, m in maps if key in m) for key in keys}

    value = spread((rows, jet.value) for rows, jet in parts)
    first = gather([(rows, jet.first) for rows, jet in parts])
    if any(jet.second is None for _, jet in parts):
        return Jet(value, first, None)
    return Jet(value, first, gather([(rows, jet.second or {}) for rows, jet in parts]))


def _times(left: Number, right: Number) -> Number:
    return right if left is _ONE else left if right is _ONE else left * right


def _collect(terms: Iterable[tuple[Key, Number]]) -> dict[Key, Number]:
    totals: dict[Key, Number] = {}
    for key, term in terms:
        totals[key] = totals[key] + term if key in totals else term
    return totals
