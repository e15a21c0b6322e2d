"""Many polynomials at once: coefficients run along the first axis, the constant first."""

import numpy as np

from survframe.arrays import Floats


def evaluate(coefficients: Floats, x: Floats) -> Floats:
    """Horner's rule, in place, for polynomials of degree 1 or more."""
    value: Floats = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        value += coefficient
        value *= x
    value += coefficients[0]
    return value


def square(coefficients: Floats) -> Floats:
    count = len(coefficients)
    result = np.zeros((2 * count - 1, *coefficients.shape[1:]))
    for power, coefficient in enumerate(coefficients):
        result[power : power + count] += coefficient * coefficients
    return result


def substitute(coefficients: Floats, slope: Floats, intercept: Floats) -> Floats:
    """The coefficients in u, where x = slope · u + intercept."""
    result = np.zeros(coefficients.shape)
    for coefficient in coefficients[::-1]:
        raised = slope * result[:-1]
        result *= intercept
        result[1:] += raised
        result[0] += coefficient
    return result


def add(first: Floats, second: Floats) -> Floats:
    shorter, longer = sorted((first, second), key=len)
    result = longer.copy()
    result[: len(shorter)] += shorter
    return result


def antiderivative(coefficients: Floats) -> Floats:
    return np.stack([0 * coefficients[0], *(c / (k + 1) for k, c in enumerate(coefficients))])


def moment(coefficients: Floats, power: int = 0) -> Floats:
    """The integral of x^power times the polynomial, from −1 to 1."""
    even = range(power % 2, len(coefficients), 2)
    return np.asarray(sum(2 * coefficients[k] / (k + power + 1) for k in even))
