"""Numbers as text, the same in plots and in tables. None and NaN are missing."""

import math
from typing import TypeAlias

Number: TypeAlias = float | None

MISSING = "–"
NOT_REACHED = "not reached"
NOT_ESTIMABLE = "not estimable"
MINUS = "\N{MINUS SIGN}"

# Outside these sizes a number is written with an exponent.
_SMALLEST, _LARGEST = 1e-4, 1e7
_MOST_DECIMALS = 8


def is_missing(value: Number) -> bool:
    return value is None or math.isnan(value)


def format_number(value: Number, digits: int = 3, *, missing: str = MISSING) -> str:
    """To `digits` significant digits, keeping every whole one: 0.0123, 1.50, 12,346, 1.23e−7."""
    if value is None or math.isnan(value):
        return missing
    return _written(value, _decimals_for(value, digits), digits)


def format_count(value: Number) -> str:
    """1,234. A sum of sampling weights keeps a decimal."""
    if value is None or math.isnan(value):
        return MISSING
    if float(value).is_integer():
        return f"{int(value):,}"
    return format_number(value, 2) if abs(value) < 1 else f"{value:,.1f}"


def format_p(p: Number) -> str:
    """<0.001, 0.004, 0.048, 0.23 or >0.99."""
    if p is None or math.isnan(p):
        return MISSING
    if p < 0.001:
        return "<0.001"
    if p > 0.99:
        return ">0.99"
    if round(p, 3) >= 0.1:
        return f"{p:.2f}"
    # 0.0496 must not read as 0.050.
    return f"{p:.{_decimals_apart(p, 0.05, 3)}f}"


def state_p(p: Number) -> str:
    """'p < 0.001' or 'p = 0.23', for a line of text."""
    text = format_p(p)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


def format_ratio(value: Number, low: Number, high: Number) -> str:
    """0.68 (0.54, 0.86), with more decimals where two would hide a limit's side of 1."""
    if value is None or math.isnan(value):
        return MISSING
    limits = [limit for limit in (low, high) if limit is not None and math.isfinite(limit)]
    shared = max([2, _decimals_for_width(low, high), *(_decimals_apart(x, 1, 2) for x in limits)])

    def written(x: Number) -> str:
        if x is None or math.isnan(x):
            return MISSING
        decimals = _decimals_for(x, 3) if x >= 10 and shared == 2 else shared
        return _written(x, max(decimals, _decimals_for(x, 2)), 2)

    return _with_limits(written(value), written(low), written(high), low, high)


def format_estimate(
    value: Number, low: Number, high: Number, *, decimals: int | None = None
) -> str:
    """56.0 (26.7, 85.3): to `decimals`, or to three digits and enough to tell the limits apart."""
    if value is None or math.isnan(value):
        return MISSING
    if decimals is None:
        finite = [abs(x) for x in (value, low, high) if x is not None and math.isfinite(x)]
        decimals = max(_decimals_for(max(finite, default=0), 3), _decimals_for_width(low, high))
    texts = [_fixed(x, decimals) for x in (value, low, high)]
    return _with_limits(texts[0], texts[1], texts[2], low, high)


def format_percent(value: Number, low: Number = None, high: Number = None) -> str:
    """A fraction as 33.6% (26.1, 41.3). Only 0 and 1 themselves read as 0 and 100."""
    if value is None or math.isnan(value):
        return MISSING
    decimals = max(1, _decimals_for_width(low, high) - 2)

    def written(x: Number) -> str:
        if x is None or math.isnan(x):
            return MISSING
        if x in (0, 1):
            return f"{100 * x:.0f}"
        apart = (_decimals_apart(100 * x, end, decimals) for end in (0, 100))
        return _written(100 * x, max(apart), 2)

    return _with_limits(f"{written(value)}%", written(low), written(high), low, high)


def format_median(
    value: Number,
    low: Number,
    high: Number,
    *,
    decimals: int | None = None,
    missing: str = NOT_REACHED,
) -> str:
    """426 (345, not reached). Only for a curve that exists: without one, use MISSING."""
    known = [x for x in (value, low, high) if x is not None and not math.isnan(x)]
    if not known:
        return missing
    places = time_decimals(known) if decimals is None else decimals
    texts = [missing if is_missing(x) else _fixed(x, places) for x in (value, low, high)]
    return f"{texts[0]} {_interval(texts[1], texts[2])}"


def time_decimals(times: list[float]) -> int:
    """Decimals that suit all these times: none for whole ones, else three digits of the middle."""
    known = sorted(abs(time) for time in times if math.isfinite(time))
    if all(float(time).is_integer() for time in known):
        return 0
    middle = known[len(known) // 2]
    # Months and years are reported to one decimal.
    return 1 if 2 <= middle < 100 else _decimals_for(middle, 3)


def format_times(times: list[float], is_converted: bool = False) -> list[str]:
    """Times that label rows, with digits enough to tell them apart.

    After a change of unit they are short, so that 365 days read as 12 months.
    """
    distinct = {time for time in times if not math.isnan(time)}
    for digits in range(3 if is_converted else 6, 18):
        texts = {time: _trimmed(format_number(time, digits)) for time in distinct}
        if is_converted and digits == 3:
            texts |= {t: f"{t:,.0f}" for t in distinct if t < math.inf and _is_near_whole(t)}
        if len(set(texts.values())) == len(distinct):
            break
    return [texts.get(time, MISSING) for time in times]


def _is_near_whole(time: float) -> bool:
    return abs(time - round(time)) <= 0.001 * time


def _trimmed(text: str) -> str:
    mantissa, mark, power = text.partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + power


def _with_limits(value: str, low_text: str, high_text: str, low: Number, high: Number) -> str:
    if is_missing(low) and is_missing(high):
        return value
    return f"{value} {_interval(low_text, high_text)}"


def _interval(low: str, high: str) -> str:
    # Beside the commas of thousands, one more would not show where the first limit ends.
    return f"({low}{'; ' if ',' in low + high else ', '}{high})"


def _decimals_for(value: float, digits: int) -> int:
    """The decimals that show `digits` significant digits."""
    if value == 0 or math.isinf(value):
        return 0
    return max(digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2]), 0)


def _decimals_for_width(low: Number, high: Number) -> int:
    """The decimals that show two digits of an interval's width."""
    if low is None or high is None or not 0 < high - low < math.inf:
        return 0
    # Limits that differ by rounding alone are equal.
    return 0 if math.isclose(low, high, rel_tol=1e-9) else _decimals_for(high - low, 2)


def _decimals_apart(value: float, mark: float, least: int) -> int:
    """The fewest decimals, from `least`, at which `value` is not rounded to `mark`."""
    apart = (d for d in range(least, _MOST_DECIMALS + 1) if round(value, d) != mark)
    return next(apart, least)


def _fixed(value: Number, decimals: int) -> str:
    if value is None or math.isnan(value):
        return MISSING
    if decimals > 5 or abs(value) >= _LARGEST:
        return _written(value, decimals, 3)
    # A number that is not 0 never reads as 0.
    is_lost = value != 0 and round(value, decimals) == 0
    return format_number(value, 1) if is_lost else _written(value, decimals, 3, exponent=False)


def _written(value: float, decimals: int, digits: int, exponent: bool = True) -> str:
    size = abs(value)
    if math.isinf(size):
        text = "∞"
    elif exponent and size and not _SMALLEST <= size < _LARGEST:
        mantissa, _, power = f"{size:.{digits - 1}e}".partition("e")
        text = f"{mantissa}e{int(power)}".replace("-", MINUS)
    else:
        text = f"{size:,.{decimals}f}"
    return MINUS + text if value < 0 else text
