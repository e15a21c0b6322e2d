"""A Cox model that was fitted under a penalty."""

from typing import Any, Literal, NoReturn

import numpy as np

from survframe.accessor.cox_fit import CoxFit
from survframe.accessor.fit import fit_method
from survframe.accessor.fit_lines import range_text
from survframe.accessor.model_checks import flag_ratios
from survframe.accessor.model_input import ModelInput
from survframe.arrays import Columns
from survframe.errors import SurvError, counted, show
from survframe.frames.results.output import FrameT
from survframe.frames.results.term_tables import flag_terms, term_table
from survframe.frames.stored.values import State
from survframe.options import check_choice, check_number
from survframe.regression.coefficients import finite_or_missing, ratio_is_lost
from survframe.regression.cox.risk import Ties
from survframe.regression.cox.state import restore_likelihood
from survframe.regression.penalties.curves import PenalisedCurves
from survframe.regression.penalties.folds import FOLDS
from survframe.regression.penalties.model import PenalisedModel, Penalty
from survframe.regression.penalties.rows import PenalisedRows

# Outside these, a penalty either vanishes in rounding or leaves nothing of any coefficient.
_WEAKEST, _STRONGEST = 1e-10, 1e10


def check_penalty(penalty: object, l1_ratio: object, robust: bool | None) -> Penalty | None:
    """None for an ordinary fit."""
    ratio = 0.0 if l1_ratio is None else check_number("l1_ratio", l1_ratio)
    if not 0 <= ratio <= 1:
        raise SurvError(f"l1_ratio must lie between 0 (ridge) and 1 (lasso), not {show(l1_ratio)}.")
    if penalty is None:
        if l1_ratio is not None:
            raise SurvError(
                "l1_ratio= does nothing without a penalty.\nAdd penalty='cv' or a number."
            )
        return None
    strength = None
    if isinstance(penalty, str):
        check_choice("penalty", penalty, Literal["cv"], "a number; l1_ratio=1 makes it a lasso")
    elif (strength := check_number("penalty", penalty)) == 0:
        return None
    elif not _WEAKEST <= strength <= _STRONGEST:
        raise SurvError(
            f"penalty must be 0 or lie between {_WEAKEST:g} and {_STRONGEST:g}, not "
            f"{show(penalty)}.\nUsual ones are 0.001 to 1, and penalty='cv' chooses one."
        )
    if robust:
        raise SurvError(
            "robust=True asks for standard errors, and a penalised fit has none.\n"
            "Leave one of them out."
        )
    return Penalty(strength, ratio)


def penalised_fit(
    read: ModelInput[FrameT], ties: Ties, penalty: Penalty, conf_level: float
) -> "PenalisedCoxFit[FrameT]":
    design = read.design
    rows = PenalisedRows(
        read.sample, read.strata.of_group, design.matrix(), ties, design.offset, read.cluster
    )
    return PenalisedCoxFit._of(PenalisedModel.fit(rows, penalty), read, conf_level)


class PenalisedCoxFit(CoxFit[FrameT]):
    """A `CoxFit` whose coefficients are shrunk, and so have no errors, intervals or tests."""

    _model: PenalisedModel
    _has_variance = False

    @fit_method
    def summary(self) -> FrameT:
        """Give each group's size, penalty and concordance.

        Returns
        -------
        frame
            The columns of an ordinary fit, with the tests missing, and then ``penalty``. ``df``
            counts the terms that are not 0. The concordance is that of the fitted rows, which
            flatters the model.
        """
        return self._output.frame(1, {name: part.copy() for name, part in self._summary.items()})

    def _require_variance(self, what: str) -> NoReturn:
        raise SurvError(
            f"A penalised fit has no {what}: its coefficients are shrunk, so the usual variance "
            "does not hold.\nFor inference, fit terms that were chosen beforehand, with no penalty."
        )

    def _measures(self) -> Columns:
        strength = self._model.solution.strength
        rest = {"concordance_std_error": np.full(len(strength), np.nan), "penalty": strength}
        return super()._measures() | rest

    def _flag(self) -> None:
        model, output = self._model, self._output
        found, has_events = model.solution, model.likelihood.n_event > 0
        output.flag(~has_events, "there are no events, so there is no fit")
        output.flag(
            has_events & ~found.converged,
            "the fit does not converge. Use a larger penalty, and look for extreme values",
        )
        constant = "there is no estimate for {}: constant among those at risk"
        flag_terms(output, self._names, found.aliased, constant)
        flag_ratios(output, self._names, ratio_is_lost(*model.estimates, 0.0))
        if model.penalty.strength is None:
            is_few = np.minimum(model.counts()["n_event"], model.n_clusters) < FOLDS
            output.flag(
                found.converged & is_few,
                f"there are fewer events or clusters than the {FOLDS} folds, so the choice of "
                "penalty is little better than a guess",
            )
            output.flag(
                found.is_empty & ~is_few,
                "cross-validation finds that the covariates predict nothing, so the coefficients "
                "are 0 or next to it",
            )

    def _title(self) -> tuple[str, list[str]]:
        ratio = self._model.penalty.l1_ratio
        kind = {0.0: "ridge", 1.0: "lasso"}.get(ratio, f"elastic net with l1_ratio {ratio:g}")
        name, options = super()._title()
        return name, [*options, kind]

    def _quality(self) -> list[str]:
        summary = self._summary
        if not (is_fitted := self._model.solution.converged).any():
            return []
        how = ", chosen by cross-validation" if self._model.penalty.strength is None else ""
        n_kept = range_text(summary["df"][is_fitted], ",")
        kept = f"{n_kept} of {counted(len(self._terms), 'term')} kept"
        lines = [f"Penalty {range_text(summary['penalty'], '.3g')}{how}; {kept}"]
        if not np.isnan(summary["concordance"]).all():
            value = range_text(summary["concordance"], ".3f")
            lines.append(f"Concordance {value} on the fitted rows; expect less on new ones")
        return [*lines, "Shrunk coefficients have no standard errors or p-values"]

    def _table(self) -> FrameT:
        """The terms that are kept."""
        coef, _ = self._model.estimates
        columns = {"coef": coef, "hazard_ratio": finite_or_missing(np.exp(coef))}
        return term_table(self._output, np.where(coef == 0, np.array(None), self._names), columns)

    @staticmethod
    def _curves_of(model: Any) -> PenalisedCurves:
        return PenalisedCurves(model)

    @staticmethod
    def _restore_model(state: State) -> PenalisedModel:
        return PenalisedModel.restore(restore_likelihood(state), state)
