import math

import pytest

from survframe.display import numbers

NAN = math.nan


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.6812, 0.5391, 0.8607), "0.68 (0.54, 0.86)"),
        ((0.75, 0.5644, 0.9966), "0.750 (0.564, 0.997)"),
        ((1.00042, 1.00021, 1.00063), "1.00042 (1.00021, 1.00063)"),
        ((0.031, 0.0042, 0.23), "0.031 (0.0042, 0.23)"),
        ((12.345, 1.234, 123.45), "12.3 (1.23, 123)"),
        ((2.5, 3e-9, 4.1e9), "2.50 (3.0e−9, 4.1e9)"),
        ((2.5, 0.0, math.inf), "2.50 (0.00, ∞)"),
        ((0.68, None, NAN), "0.68"),
        ((NAN, 0.5, 0.9), "–"),
    ],
)
def test_ratio(values, text):
    assert numbers.format_ratio(*values) == text


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.0, "<0.001"),
        (0.00099, "<0.001"),
        (0.001, "0.001"),
        (0.0496, "0.0496"),
        (0.05, "0.050"),
        (0.0999, "0.10"),
        (0.234, "0.23"),
        (0.996, ">0.99"),
        (None, "–"),
    ],
)
def test_p(p, text):
    assert numbers.format_p(p) == text


def test_p_in_a_line():
    assert [numbers.state_p(p) for p in (1e-9, 0.23)] == ["p < 0.001", "p = 0.23"]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((55.97, 26.66, 85.29), "56.0 (26.7, 85.3)"),
        ((-0.513, -0.841, -0.185), "−0.513 (−0.841, −0.185)"),
        ((1234.51, 1234.41, 1234.62), "1,234.51 (1,234.41; 1,234.62)"),
        ((40.0, -0.003, 80.0), "40.0 (−0.003, 80.0)"),
        ((2.5e-7, 1.2e-7, 3.8e-7), "2.50e−7 (1.20e−7, 3.80e−7)"),
    ],
)
def test_estimate(values, text):
    assert numbers.format_estimate(*values) == text


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.3361, 0.2527, 0.4213), "33.6% (25.3, 42.1)"),
        ((0.99996, 0.99, 1.0), "99.996% (99.0, 100)"),
        ((0.0, None, None), "0%"),
    ],
)
def test_percent(values, text):
    assert numbers.format_percent(*values) == text


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((426.0, 345.0, NAN), "426 (345, not reached)"),
        ((None, 11.33, None), "not reached (11.3, not reached)"),
        ((8.87, 6.9, 10.05), "8.9 (6.9, 10.1)"),
        ((0.739, 0.575, 0.838), "0.739 (0.575, 0.838)"),
        ((NAN, NAN, NAN), "not reached"),
    ],
)
def test_median(values, text):
    assert numbers.format_median(*values) == text


def test_counts_and_plain_numbers():
    assert [numbers.format_count(n) for n in (1234, 1234.0, 12.34, 0.0123, None)] == [
        "1,234",
        "1,234",
        "12.3",
        "0.012",
        "–",
    ]
    assert [numbers.format_number(x) for x in (0.012345, 1.5, 9.999, 12345.6, -1.234e-7, 0)] == [
        "0.0123",
        "1.50",
        "10.0",
        "12,346",
        "−1.23e−7",
        "0",
    ]
