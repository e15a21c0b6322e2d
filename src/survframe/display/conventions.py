"""The names and values in results that both their methods and the code that shows them know."""

import re
from collections.abc import Hashable, Iterable

# The factor and the level of the row of `subgroups` that has every subject.
OVERALL = ("Overall", "All")

# The `measure` of a Fine-Gray model's terms.
SUBDISTRIBUTION = "subdistribution hazard ratio"
_SURVIVAL_AT = re.compile(r"survival_(\d+(?:\.\d+)?(?:e[+-]\d+)?)")


def report_times(names: Iterable[Hashable]) -> dict[str, float]:
    """The columns of a report that hold survival at a time, and those times."""
    matches = (_SURVIVAL_AT.fullmatch(name) for name in names if isinstance(name, str))
    return {match[0]: float(match[1]) for match in matches if match}
