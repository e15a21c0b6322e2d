"""The parts of a fit that come from the frame, each as a state and back.

The keys of these states are the stored format. They need not follow the classes' attributes.
"""

from typing import Any

from survframe.events import Segments
from survframe.frames.families.covariates import Covariate, Terms
from survframe.frames.families.formulas.expressions import Expression
from survframe.frames.families.formulas.terms import Factor, FormulaTerms, Input, Part
from survframe.frames.families.strata import Strata
from survframe.frames.keywords.current_call import Call
from survframe.frames.libraries.arrow_frame import ArrowFrame
from survframe.frames.libraries.interface import Labels, MemoryFrame
from survframe.frames.libraries.pandas_frame import PandasFrame, PandasLabels
from survframe.frames.libraries.polars_frame import PolarsFrame, PolarsLabels
from survframe.frames.parsing.keys import Grouping
from survframe.frames.results.output import Output
from survframe.frames.stored.pandas_arrays import array_state, restore_array
from survframe.frames.stored.polars_series import restore_series, series_state
from survframe.frames.stored.values import State

_EXPRESSION = "label", "source", "inputs", "constants"
_LIBRARIES: dict[str, type[MemoryFrame]] = {
    "arrow": ArrowFrame,
    "polars": PolarsFrame,
    "pandas": PandasFrame,
}


def labels_state(labels: Labels) -> State:
    if isinstance(labels, PolarsLabels):
        return {"library": "polars"} | series_state(labels.native)
    return {"library": "pandas"} | array_state(labels.native)


def restore_labels(state: State) -> Labels:
    if state["library"] == "polars":
        return PolarsLabels(restore_series(state))
    return PandasLabels(restore_array(state))


def grouping_state(grouping: Grouping) -> State:
    keys = [{"name": name, "labels": labels_state(of)} for name, of in grouping.labels.items()]
    state = {"codes": grouping.codes, "count": int(grouping.count), "keys": keys}
    # A grouping from a pickle of release 0.1.0 lacks the attribute.
    if computed := getattr(grouping, "computed", None):
        state["computed"] = [[name, hides] for name, hides in computed.items()]
    return state


def restore_grouping(state: State) -> Grouping:
    labels = {key["name"]: restore_labels(key["labels"]) for key in state["keys"]}
    return Grouping(state["codes"], state["count"], labels, dict(state.get("computed", [])))


def output_state(output: Output[Any]) -> State:
    library = next(name for name, kind in _LIBRARIES.items() if issubclass(output.kind, kind))
    state: State = {"library": library, "groups": grouping_state(output.groups)}
    # An output of format version 1 has no call.
    call: Call | None = getattr(output, "call", None)
    unit = None if call is None else call.time_unit
    return state if unit is None else state | {"time_unit": unit}


def restore_output(state: State) -> Output[Any]:
    kind = _LIBRARIES[state["library"]]
    call = Call(frozenset(), stated_unit=state.get("time_unit"))
    return Output(kind, restore_grouping(state["groups"]), call=call)


def strata_state(strata: Strata, groups: Grouping) -> State | None:
    """None if the strata are just the `groups`."""
    if strata.grouping is groups:
        return None
    return {"grouping": grouping_state(strata.grouping), "per_group": strata.of_group.sizes}


def restore_strata(state: State | None, groups: Grouping) -> Strata:
    if state is None:
        return Strata(groups, Segments.regular(groups.count, 1))
    return Strata(restore_grouping(state["grouping"]), Segments.of_sizes(state["per_group"]))


def terms_state(terms: Terms) -> State:
    covariates = list(map(_covariate_state, terms.covariates))
    state = {"covariates": covariates, "n_groups": int(terms.n_groups), "unit": terms.unit}
    if terms.offset is not None:
        state["offset"] = terms.offset
    if isinstance(terms, FormulaTerms):
        state["formula"] = _formula_state(terms)
    return state


def restore_terms(state: State) -> Terms:
    covariates = list(map(_restore_covariate, state["covariates"]))
    common = covariates, state["n_groups"], state["unit"], state.get("offset")
    if (formula := state.get("formula")) is None:
        return Terms(*common)
    return FormulaTerms(
        *common,
        factors=list(map(_restore_factor, formula["factors"])),
        products=[list(map(Part._make, parts)) for parts in formula["products"]],
        inputs=[
            Input(
                of["name"],
                of["is_category"],
                of["is_boolean"],
                _restore_optional_labels(of["order"]),
            )
            for of in formula["inputs"]
        ],
        summands=list(map(_restore_expression, formula["offsets"])),
    )


def _formula_state(terms: FormulaTerms) -> State:
    return {
        "factors": list(map(_factor_state, terms.factors)),
        "products": [list(map(list, parts)) for parts in terms.products],
        "inputs": [
            {
                "name": one.name,
                "is_category": one.is_category,
                "is_boolean": one.is_boolean,
                "order": _optional_labels_state(one.order),
            }
            for one in terms.inputs
        ],
        "offsets": list(map(_expression_state, terms.summands)),
    }


def _covariate_state(covariate: Covariate) -> State:
    levels = _optional_labels_state(covariate.levels)
    return {"name": covariate.name, "levels": levels, "present": covariate.present}


def _restore_covariate(state: State) -> Covariate:
    return Covariate(state["name"], _restore_optional_labels(state["levels"]), state["present"])


def _factor_state(factor: Factor) -> State:
    state = _covariate_state(factor.covariate) | {"n_columns": factor.n_columns}
    if isinstance(factor.source, Expression):
        return state | {"expression": _expression_state(factor.source)}
    return state | {"column": factor.source}


def _restore_factor(state: State) -> Factor:
    source = state["column"] if "column" in state else _restore_expression(state["expression"])
    return Factor(_restore_covariate(state), source, state["n_columns"])


def _expression_state(expression: Expression) -> State:
    return {name: getattr(expression, name) for name in _EXPRESSION}


def _restore_expression(state: State) -> Expression:
    return Expression(*(state[name] for name in _EXPRESSION))


def _optional_labels_state(labels: Labels | None) -> State | None:
    return None if labels is None else labels_state(labels)


def _restore_optional_labels(state: State | None) -> Labels | None:
    return None if state is None else restore_labels(state)
