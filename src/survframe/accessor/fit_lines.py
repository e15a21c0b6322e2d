"""The lines in which a printed fit says how good it is."""

import numpy as np

from survframe.arrays import Array, Columns
from survframe.chi_square import chi_square_columns

_SMALLEST_P = 1e-16


def quality_lines(summary: Columns, robust: bool) -> list[str]:
    """The concordance and the test of all terms, as far as the summary has them."""
    return [*_concordance(summary), *_test(summary, robust)]


def range_text(values: Array, spec: str) -> str:
    """The least and the greatest of some values, or just one if they print alike."""
    return " to ".join(dict.fromkeys(format(end(values), spec) for end in (np.nanmin, np.nanmax)))


def _concordance(summary: Columns) -> list[str]:
    values = summary.get("concordance", np.array([np.nan]))
    if np.isnan(values).all():
        return []
    if len(values) > 1:
        return [f"Concordance {range_text(values, '.3f')} in the groups"]
    error = summary["concordance_std_error"][0]
    return [
        f"Concordance {values[0]:.3f}" + (f" (standard error {error:.3f})" if error > 0 else "")
    ]


def _test(summary: Columns, robust: bool) -> list[str]:
    # The likelihood ratio takes no account of clusters or sampling weights.
    name, statistics = (
        ("Wald", "wald_statistic") if robust else ("Likelihood-ratio", "lr_statistic")
    )
    has_test = ~np.isnan(summary[statistics])
    # Tests add up over independent groups, but a cluster may have rows in several.
    if not has_test.any() or (robust and len(has_test) > 1):
        return []
    statistic, df = (summary[column][has_test].sum(keepdims=True) for column in (statistics, "df"))
    p = chi_square_columns(statistic, df)["p_value"][0]
    over = ", summed over the groups," if len(has_test) > 1 else ""
    chance = f"p = {p:.2g}" if p >= _SMALLEST_P else f"p < {_SMALLEST_P:g}"
    return [f"{name} test{over} {statistic[0]:,.2f} on {df[0]:,} df, {chance}"]
