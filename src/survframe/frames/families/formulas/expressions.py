"""Running the Python in a formula, so that a row gets the same terms in any frame."""

import ast
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survframe.arrays import Floats, Ints, Mask
from survframe.errors import SurvError, counted, join, show, show_some, suggest, warn
from survframe.frames.families.formulas.factors import Written
from survframe.frames.families.formulas.functions import FUNCTIONS, STATEFUL, VALUES
from survframe.frames.families.formulas.learning import note_learned
from survframe.frames.families.formulas.quoting import KEYWORD, PARSING
from survframe.frames.keywords.units import MAX_TIME
from survframe.frames.libraries.interface import Key, title_of
from survframe.frames.libraries.pandas_frame import PandasFrame
from survframe.whole import distinct, in_all_batches

# Columns as an expression sees them: pandas series without missing values, whatever the frame.
Inputs = Mapping[Hashable, Any]

_TRIED_ROWS = 16
_BY_ROW_IN_R = re.compile(r"[&|]|\b(and|or|not|in|if) |(?<![\w.])(min|max)\(")
_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass(frozen=True, eq=False)
class Expression:
    """`source` is Python. Its symbols are `inputs`, and the `constants` that the fit fixed."""

    label: str
    source: str
    inputs: dict[str, Hashable]
    constants: dict[str, Any]

    @classmethod
    def learn(
        cls, written: Written, columns: Inputs, repeats: Ints | None
    ) -> tuple["Expression", Floats | Key]:
        """The expression and its values. It learns from the rows at the positions `repeats`."""
        blank = cls(written.label, written.source, written.inputs, {})
        sample = columns if repeats is None else blank._some(columns, repeats)
        with PARSING:
            tree = ast.parse(written.source, mode="eval")
        tree = _Fixer(blank, sample).visit(tree)
        fixed = cls(blank.label, ast.unparse(tree), blank.inputs, blank.constants)
        if repeats is not None and fixed.constants:
            fixed.run(fixed.source, sample)
        values = fixed.values(columns, written.is_category)
        fixed._check_defined(values, columns)
        fixed._check_row_by_row(values, columns)
        return fixed, values

    def values(self, columns: Inputs, is_category: bool) -> Floats | Key:
        """Categories, or numbers shaped (terms, rows) with NaN for what is not a usable number."""
        result, n_rows = self.run(self.source, columns), self.n_rows(columns)
        if np.ndim(result) not in (1, 2) or len(result) != n_rows or not np.size(result):
            raise self._not_row_by_row()
        if isinstance(result, pd.Series) and not result.index.equals(pd.RangeIndex(n_rows)):
            raise self._not_row_by_row()
        if np.ndim(result) == 1:
            result = pd.Series(result).infer_objects()
            if is_category and result.dtype.kind == "f":
                result = result.where(np.isfinite(result))
            if is_category or result.dtype.kind not in "biufc":
                return PandasFrame.read_key(result, self.label)
        if is_category or np.asarray(result).dtype.kind not in "biuf":
            raise SurvError(
                f"{self.label} in {KEYWORD} gives neither real numbers nor one column of "
                "categories.\nCompute it in the frame first."
            )
        numbers = np.atleast_2d(np.array(np.asarray(result).T, dtype=np.float64, order="C"))
        numbers[:, ~(np.abs(numbers) <= MAX_TIME).all(axis=0)] = np.nan
        return numbers

    def run(self, source: str, columns: Inputs) -> Any:
        # Copies, since a function may write to its argument, and the values may be the frame's.
        own = {symbol: columns[name].copy() for symbol, name in self.inputs.items()}
        try:
            return eval(source, FUNCTIONS | VALUES | {"_count": _count} | self.constants | own)
        except Exception as error:
            reason = str(error).partition("\n")[0].rstrip(".")
            raise SurvError(
                f"{self.label} in {KEYWORD} failed: {reason}.\n{self._advice(columns)}"
            ) from error

    def n_rows(self, columns: Inputs) -> int:
        return len(columns[next(iter(self.inputs.values()))])

    def _advice(self, columns: Inputs) -> str:
        if _BY_ROW_IN_R.search(self.source):
            return (
                "Each column is a pandas Series here. Join conditions as in (age > 60) & "
                "(sex == 1), and use .isin(), ifelse(), pmin() and pmax()."
            )
        words = [name for name in self.inputs.values() if columns[name].dtype.kind == "O"]
        kinds = f"{show(words[0])} holds categories, not numbers. " if words else ""
        return f"{kinds}Correct the term, or compute it in the frame first."

    def _some(self, columns: Inputs, rows: Ints) -> Inputs:
        return {n: columns[n].take(rows).reset_index(drop=True) for n in self.inputs.values()}

    def _check_defined(self, values: Floats | Key, columns: Inputs) -> None:
        """Dropping such rows would select on their values, as log does on zeros."""
        if len(rows := np.flatnonzero(undefined(values))):
            where = join(f"{show(n)} is {show(columns[n][rows[0]])}" for n in self.inputs.values())
            how = "wider bins" if isinstance(values, Key) else "np.log1p in place of np.log"
            raise SurvError(
                f"{self.label} in {KEYWORD} is infinite or undefined in {counted(len(rows), 'row')}"
                f", such as where {where}.\nMake it cover every value, for example by {how}, or "
                "leave those rows out."
            )

    def _check_row_by_row(self, values: Floats | Key, columns: Inputs) -> None:
        """Refuse ranks, lags and the like, which a few of the rows alone would not reproduce."""
        last = self.n_rows(columns) - 1
        spread = np.unique(np.linspace(0, last, _TRIED_ROWS).astype(np.int64))
        for rows in (spread[::-1], spread[1::2], spread[-1:]):
            if not len(rows):
                continue
            try:
                alone = self.values(self._some(columns, rows), isinstance(values, Key))
            except SurvError as error:
                raise self._not_row_by_row() from error
            if not _agree(values, rows, alone):
                raise self._not_row_by_row()

    def _not_row_by_row(self) -> SurvError:
        return SurvError(
            f"{self.label} in {KEYWORD} does not give each row a value from that row alone, so a "
            "new frame would get other terms.\nCompute it in the frame first. To cut at quantiles, "
            "write pd.cut(x, x.quantile([0, 0.5, 1]), include_lowest=True)."
        )


def as_input(values: Floats | Key, is_boolean: bool = False) -> Any:
    """A checked column without missing values, as an expression sees it."""
    if not isinstance(values, Key):
        return pd.Series(values != 0 if is_boolean else values, copy=False)
    levels = np.fromiter(values.levels.to_list(), dtype=object)
    if values.ordering != "ordered category":
        return pd.Series(levels[values.codes], dtype=object)
    order = pd.CategoricalDtype(pd.Index(levels, dtype=object, tupleize_cols=False), ordered=True)
    return pd.Series(pd.Categorical.from_codes(values.codes, dtype=order))


def undefined(values: Floats | Key) -> Mask:
    return values.codes < 0 if isinstance(values, Key) else np.isnan(values[0])


class _Fixer(ast.NodeTransformer):
    """Moves what depends on all rows, such as a mean or a spline's knots, into the constants."""

    def __init__(self, expression: Expression, columns: Inputs) -> None:
        self._expression, self._columns = expression, columns

    def visit(self, node: ast.AST) -> Any:
        return node if isinstance(node, _SCOPES) else super().visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if ast.unparse(node.func) in STATEFUL:
            self.generic_visit(node)
            node.keywords.append(ast.keyword("_state", self._constant({})))
            return node
        # Inner calls come first, since a stateful one cannot run without its state.
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and node.func.attr == "isin" and node.args:
            for value in getattr(node.args[0], "elts", ()):
                self._check_match(node.func.value, value)
        result = self._expression.run(ast.unparse(node), self._columns)
        if isinstance(result, np.generic | int | float | str):
            note_learned(self._expression.label, node, self._expression.inputs)
            return self._constant(result.item() if isinstance(result, np.generic) else result)
        is_array = isinstance(result, np.ndarray | pd.Series) and result.ndim == 1
        if is_array and ast.unparse(node.func).endswith(("quantile", "percentile", "mode")):
            note_learned(self._expression.label, node, self._expression.inputs)
            return self._constant(np.array(result))
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Add | ast.Sub):
            node.left = ast.Call(ast.Name("_count"), [node.left], [])
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        if isinstance(node.ops[0], ast.Eq | ast.NotEq):
            self._check_match(node.left, node.comparators[0])
        return self.generic_visit(node)

    def _check_match(self, left: ast.expr, right: ast.expr) -> None:
        """A misspelt level, or text beside numbers, would be false in every row."""
        label, inputs = self._expression.label, self._expression.inputs
        if not (isinstance(right, ast.Constant) and (symbol := ast.unparse(left)) in inputs):
            return
        column = self._columns[inputs[symbol]]
        if column.dtype.kind != "O" and not isinstance(right.value, str):
            return
        own = distinct([column.unique().tolist()])
        held = in_all_batches(title_of(inputs[symbol]), ("==", inputs[symbol]), own, distinct)
        if right.value not in held:
            warn(
                f"{label} in {KEYWORD} looks for {show(right.value)}, which no row of "
                f"{show(inputs[symbol])} has.{suggest(right.value, held[:1000])} It holds "
                f"{show_some(held)}."
            )

    def _constant(self, value: object) -> ast.Name:
        constants = self._expression.constants
        constants[symbol := f"_k{len(constants)}"] = value
        return ast.Name(symbol)


def _count(value: Any) -> Any:
    """Conditions that are added up count, as in R. In numpy their sum would be an 'or'."""
    return value.astype(np.float64) if getattr(value, "dtype", None) == np.bool_ else value


def _agree(whole: Floats | Key, rows: Ints, alone: Floats | Key) -> bool:
    if isinstance(whole, Key) and isinstance(alone, Key):
        return whole.levels.take(whole.codes[rows]).to_list() == (
            alone.levels.take(alone.codes).to_list()
        )
    if isinstance(whole, Key) or isinstance(alone, Key) or len(whole) != len(alone):
        return False
    rounding = 1e-9 * np.abs(whole).max(axis=1, keepdims=True)
    return bool((np.abs(whole[:, rows] - alone) <= rounding).all())
