"""Regression on the cumulative incidence of one cause."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.fine_gray_fit import FineGrayFit
from survframe.accessor.model_input import ModelInput, Names
from survframe.arrays import Ints
from survframe.curves.intervals import normal_quantile
from survframe.errors import SurvError, show
from survframe.frames.families.causes import check_cause, find_cause, read_causes
from survframe.frames.families.predictors import Predictors
from survframe.frames.families.strata import Strata, strata_fields
from survframe.frames.keywords.settings import Settings, SharedByCauses
from survframe.frames.libraries.interface import Key, title_of
from survframe.frames.parsing.parsers import key_field
from survframe.frames.results.output import FrameT
from survframe.regression.fine_gray.model import FineGray, Subdistribution
from survframe.regression.fine_gray.risk import CompetingOutcomes

MAX_CENSORING_CURVES = 20
_REFUSED = ("event_value", "entry")


class _Call(NamedTuple):
    covariates: Names
    cause: object
    censored: object
    formula: str | None
    offset: Hashable
    strata: Names
    censoring_by: Hashable
    cluster: Hashable
    reference: Mapping[Any, object] | None


class FineGrayMethods(Accessor[FrameT]):
    @public(refuses=_REFUSED)
    def fine_gray(
        self,
        covariates: Names = None,
        *,
        cause: object = None,
        censored: object = 0,
        formula: str | None = None,
        offset: Hashable = None,
        strata: Names = None,
        censoring_by: Hashable = None,
        cluster: Hashable = None,
        reference: Mapping[Any, object] | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[SharedByCauses],
    ) -> FrameT:
        """Estimate how covariates bear on the incidence of one cause (Fine and Gray, 1999).

        Here `event` is the column of causes, and each row is one subject. A ratio above 1 means
        that more subjects come to have the event, perhaps only because fewer have another first.
        For the rate among those still free of any event, use `cox` with ``event_value=``.

        Parameters
        ----------
        covariates, formula, offset, cluster, reference, conf_level
            As in `cox`.
        cause
            The value of `event` to model. Every other cause competes with it.
        censored
            The value or values of `event` that mean censored; None if none does.
        strata
            A column or a list: each combination has its own baseline and curve of censoring.
        censoring_by
            A column with up to 20 values, each of which gets its own curve of censoring. Name it
            when follow-up differs with a covariate, which would otherwise bias the ratios.

        Returns
        -------
        frame
            ``term, coef, std_error, hazard_ratio, conf_low, conf_high, z, p_value``, as from `cox`,
            and ``measure``, which says that the ratios are of subdistribution hazards. Standard
            errors are robust, and allow for the estimated censoring.

        Examples
        --------
        >>> import survframe
        >>> table = survframe.load("mgus2").surv.fine_gray(["age", "sex"], event="cause", cause=1)
        >>> table[["term", "coef", "std_error", "hazard_ratio", "p_value"]].round(3)
                  term   coef  std_error  hazard_ratio  p_value
        0          age -0.017      0.006         0.983    0.003
        1  sex: M vs F -0.260      0.186         0.771    0.161
        """
        call = _Call(
            covariates, cause, censored, formula, offset, strata, censoring_by, cluster, reference
        )
        return self._fine_gray(call, conf_level, Settings(**shared)).coefficients()

    @public(refuses=_REFUSED)
    def fine_gray_fit(
        self,
        covariates: Names = None,
        *,
        cause: object = None,
        censored: object = 0,
        formula: str | None = None,
        offset: Hashable = None,
        strata: Names = None,
        censoring_by: Hashable = None,
        cluster: Hashable = None,
        reference: Mapping[Any, object] | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[SharedByCauses],
    ) -> FineGrayFit[FrameT]:
        """Fit the model of Fine and Gray (1999), to test it and predict the incidence of a cause.

        Parameters
        ----------
        covariates, cause, censored, formula, offset, strata, censoring_by, cluster, reference
            As in `fine_gray`.
        conf_level
            The level of the fit's intervals, unless a method is given another.

        Returns
        -------
        FineGrayFit
            With the methods `coefficients`, `summary`, `term_tests`, `predict`, `augment`,
            `influence`, `plot`, `forest_plot` and `influence_plot`.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1)
        >>> fit.summary()[["n", "n_event", "n_competing"]]
              n  n_event  n_competing
        0  1384      115          860
        """
        call = _Call(
            covariates, cause, censored, formula, offset, strata, censoring_by, cluster, reference
        )
        return self._fine_gray(call, conf_level, Settings(**shared), outlives_call=True)

    def _fine_gray(
        self, call: _Call, conf_level: float, settings: Settings, outlives_call: bool = False
    ) -> FineGrayFit[FrameT]:
        normal_quantile(conf_level)
        terms = call.covariates, call.formula, call.reference
        wanted = Predictors.of(self._frame, settings, *terms, offset=call.offset, takes_offset=True)
        layers = strata_fields(self._frame, call.strata)
        named = {"cluster": call.cluster, "censoring_by": call.censoring_by}
        keys = {word: key_field(name, word) for word, name in named.items() if name is not None}
        fields = [*wanted.fields, *layers, *keys.values()]
        check_cause(self._frame, call.cause)
        data, causes = read_causes(
            self._frame, settings, call.censored, fields, needs="combinations"
        )
        code = find_cause(causes, call.cause, call.censored)
        design, strata = wanted.design(data), Strata.of(data, layers)
        event = np.zeros(len(data), dtype=bool) if code is None else causes.codes == code
        sample = replace(strata.divide(data.sample), event=event)
        if outlives_call:
            # The arrays may be the frame's own, which its owner is free to change.
            sample = sample.take(np.arange(len(sample)))
        curve = np.zeros(len(sample), dtype=np.int64)
        if "censoring_by" in keys:
            curve = _censoring_curves(data[keys["censoring_by"]])
        cluster = data[keys["cluster"]].codes.copy() if "cluster" in keys else None
        is_competing = data.sample.event & ~sample.event
        if code is not None and len(causes.labels) == 1:
            # A frame often has a 0/1 `event` for any cause, beside its column of causes.
            data.output.note(
                "No row has a competing event, so this is a Cox model of every event. Name the "
                "column of causes with event=, or use cox if there is only one cause."
            )
        outcomes = CompetingOutcomes(is_competing, curve)
        likelihood = Subdistribution.among(
            sample, outcomes, strata.of_group, design.columns, design.offset
        )
        read = ModelInput(data, design, strata, sample, cluster, robust=True)
        fit = FineGrayFit._of(FineGray.of(likelihood, True, cluster), read, conf_level)
        fit._cause = show(call.cause if code is None else causes.labels.to_list()[code])
        return fit


def _censoring_curves(key: Key) -> Ints:
    if len(key.levels) > MAX_CENSORING_CURVES:
        raise SurvError(
            f"{title_of(key.name)} holds {len(key.levels):,} distinct values; the limit for "
            f"censoring_by is {MAX_CENSORING_CURVES}.\nCut it into bands, or name it in strata=."
        )
    return key.codes.copy()
