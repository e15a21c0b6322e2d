"""Terms that take knots, means or quantiles from all groups, which a batch of groups lacks."""

import ast
from collections.abc import Collection

from survframe.frames.families.formulas.factors import Written
from survframe.frames.families.formulas.functions import STATEFUL
from survframe.frames.families.formulas.quoting import KEYWORD
from survframe.frames.keywords.current_call import note_needs_whole

_SPLINES = ("ns", "bs", "cr", "cc")
# The usual summaries, which are known by name before any row is read. Others show when they run.
_SUMMARIES = frozenset({"mean", "median", "std", "var", "quantile", "percentile", "mode", "qcut"})


def check_learning(written: Written) -> None:
    if written.is_column:
        return
    for node in ast.walk(ast.parse(written.source, mode="eval")):
        if isinstance(node, ast.Call) and _learns(node):
            note_learned(written.label, node, written.inputs)


def note_learned(label: str, call: ast.Call, inputs: Collection[str]) -> None:
    """`call` gives a constant of the fit, which matters if it reads one of the `inputs`."""
    if not any(isinstance(node, ast.Name) and node.id in inputs for node in ast.walk(call)):
        return
    function = ast.unparse(call.func)
    if function in _SPLINES:
        remedy = f"Name them, as in {function}(x, knots=[50, 60], lower_bound=20, upper_bound=90)"
    elif function == "poly":
        remedy = "Write the powers, as in x + I(x ** 2)"
    else:
        remedy = "Write the numbers into it, as in I((x - 60) / 10), or add the term to the frame"
    note_needs_whole(
        f"{label} in {KEYWORD} takes {'knots' if function in _SPLINES else 'numbers'} from the "
        f"rows of all groups together, and here they are read a batch at a time.\n{remedy}."
    )


def _learns(call: ast.Call) -> bool:
    function = ast.unparse(call.func)
    given = {word.arg: ast.unparse(word.value) for word in call.keywords}
    named = {keyword for keyword, value in given.items() if value != "None"}
    if function in _SPLINES:
        return not {"knots", "lower_bound", "upper_bound"} <= named or "constraints" in named
    if function == "poly":
        return given.get("raw") not in ("True", "TRUE")
    return function in STATEFUL or function.rpartition(".")[2] in _SUMMARIES
