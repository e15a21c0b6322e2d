"""Tests of several endpoints per subject."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np

from survframe.accessor.arms import read_arms
from survframe.accessor.base import Accessor, public
from survframe.accessor.rank_tests import COARSE, COLLAPSED_WEIGHTS, DOUBTFUL
from survframe.arrays import Array, Columns, Ints
from survframe.comparison import multivariate, power
from survframe.comparison.multivariate import Covariance, JointScores
from survframe.comparison.p_methods import PMethod, PValues
from survframe.comparison.roster import Trial
from survframe.comparison.weighting import Weighting, check_weighting, events_up_to
from survframe.errors import SurvError
from survframe.events import Segments
from survframe.events.codes import cross
from survframe.frames.families.covariates import Design, covariate_fields
from survframe.frames.families.endpoints import Subjects, read_long, read_wide
from survframe.frames.families.per_endpoint import (
    check_ratios,
    hazard_ratios,
    per_endpoint,
    require_reference,
)
from survframe.frames.families.strata import strata_fields
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.libraries.interface import ColumnRef, Key, Labels
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.results.output import FrameT, Output
from survframe.options import (
    check_choice,
    check_count,
    check_flag,
    check_fraction,
    check_size,
    one_or_many,
)
from survframe.whole import reported

Endpoints: TypeAlias = Mapping[Any, Sequence[ColumnRef]]

_CONTINUOUS = "pass it to logrank_mv as covariates="


class _Terms(NamedTuple):
    """What the scores of a test stand for: a code into `labels` per (group, term), or -1."""

    title: Hashable
    labels: Labels | Array
    code: Ints


class MultivariateMethods(Accessor[FrameT]):
    @public()
    def logrank_mv(
        self,
        group: Hashable = None,
        *,
        endpoints: Endpoints | None = None,
        id: Hashable = None,
        endpoint: Hashable = None,
        covariates: Hashable | Sequence[Hashable] = None,
        weighting: Weighting | Mapping[Any, Weighting] = "logrank",
        covariance: Covariance | None = None,
        detail: bool = False,
        strata: Hashable | Sequence[Hashable] = None,
        tau: Time | Mapping[Any, Time] | None = None,
        p_method: PMethod | None = None,
        permutations: int | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Test that the arms have the same hazard for every endpoint at once (Pinçon, 2004).

        The endpoints of a subject may depend on each other. A subject who lacks one still counts
        for the others.

        Parameters
        ----------
        group
            The column that holds the arms.
        endpoints
            For a row per subject: each endpoint's name, and its (time, event) or
            (time, event, entry) columns.
        id, endpoint
            For a row per subject and endpoint: the columns that identify both.
        covariates
            In place of `group`: columns to test for an effect on any endpoint.
        weighting
            As in `logrank`, from each endpoint's own risk sets. A dict from endpoint to weighting
            leaves the endpoints that it does not name at 'logrank'.
        covariance
            One of Pinçon's estimators: 'robust' (Theorem 4.1), the default; 'pooled'
            (Proposition 2.3), which assumes equal censoring and is slow with many event times; or
            'groupwise' (Proposition 3.3).
        detail
            Give a row per endpoint and arm (but the first) or covariate term.
        strata
            Column or columns, with one value for each subject. Subjects are compared within
            strata, and the evidence is added up.
        tau
            The limit of follow-up: later events do not count. A dict gives some endpoints a limit
            of their own.
        p_method
            'chi-square' rejects too often when an arm expects few events on some endpoint.
            'permutation' shuffles the subjects' arms within strata, the same way in every call.
            'auto' leaves the chi-square only where an arm expects few events. The default is
            'auto', or 'chi-square' if `covariance` is named. Unless it is, a p-value that leaves
            the chi-square rests on each endpoint's log-rank variance, and not on ``statistic``.
        permutations
            The number of shuffles, by default 999. The smallest p-value is 1 / (that + 1).

        Returns
        -------
        frame
            ``statistic, df, p_value, n``, with `n` in subjects. With `detail`: ``endpoint``, the
            arm or ``term``, the endpoint's ``n_total, n_event_total``, ``score, std_error, z``,
            a ``correlation_<endpoint>`` with the same term's score at each endpoint, and the whole
            test's ``statistic, df, p_value``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("colon").surv.logrank_mv("rx", id="id", endpoint="endpoint").round(5)
           statistic  df  p_value    n
        0   27.03099   4  0.00002  929
        """
        check_flag("detail", detail)
        estimator, p_values = _check_estimator(covariance, p_method, permutations)
        if (group is None) == (covariates is None):
            raise SurvError("logrank_mv needs either group or covariates.\nGive one of them.")
        if group is not None:
            fields: list[Field[Any]] = [key_field(group, "group")]
        elif covariance == "groupwise":
            raise SurvError("covariance='groupwise' needs arms.\nWith covariates, use 'robust'.")
        else:
            names = self._names("covariates", covariates)
            fields = covariate_fields(names, Settings(**shared).unit)
        layers = strata_fields(self._frame, strata)
        _check_weights_and_ends(weighting, tau, shared)
        subjects = self._subjects(shared, endpoints, id, endpoint, [*fields, *layers])
        data, output = subjects.data, subjects.data.output
        trial = _trial(subjects, layers, weighting, tau)
        if group is not None:
            key = data[fields[0]]
            arms = read_arms(data, key, _CONTINUOUS)
            scores = multivariate.arm_scores(trial, arms, estimator)
            terms = _Terms(key.name, key.levels, arms.contrasts())
        else:
            scores, terms = _score_covariates(trial, Design.of(data, fields), estimator)
        test = _test(output, scores)
        if p_values is not None:
            test, routes = scores.with_p_values(test, p_values, rescaled=covariance is None)
            output.flag(routes.is_doubtful, DOUBTFUL)
            _flag_coarse(output, test["p_value"], p_values)
        if not detail:
            return output.frame(1, test, {"n": scores.n})
        rows = np.nonzero(np.broadcast_to(terms.code[:, None] >= 0, scores.score.shape))
        in_group, at_endpoint, at_term = rows
        return output.frame(
            Segments.of_sorted(in_group, output.groups.count),
            {"endpoint": subjects.labels.take(at_endpoint)},
            {terms.title: terms.labels.take(terms.code[in_group, at_term])},
            {name: values[rows] for name, values in scores.detail(subjects.names).items()},
            {name: values[in_group] for name, values in test.items()},
        )

    @public()
    def logrank_mv_power(
        self,
        group: Hashable,
        *,
        n: int | Iterable[int] | None = None,
        alpha: float = 0.05,
        endpoints: Endpoints | None = None,
        id: Hashable = None,
        endpoint: Hashable = None,
        weighting: Weighting | Mapping[Any, Weighting] = "logrank",
        covariance: Covariance = "groupwise",
        bias_correct: bool = False,
        hazard_ratio: float | Mapping[Any, float | Mapping[Any, float]] | None = None,
        reference: object = None,
        strata: Hashable | Sequence[Hashable] = None,
        tau: Time | Mapping[Any, Time] | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Predict the power of `logrank_mv` from pilot data (Pinçon, 2004, Theorem 3.4).

        The planned study is taken to have the pilot's allocation, follow-up and dependence between
        endpoints, and its effects too unless `hazard_ratio` states others.

        Parameters
        ----------
        group, endpoints, id, endpoint, weighting, covariance, strata, tau
            As in `logrank_mv`.
        n
            One or several total numbers of subjects; by default the pilot's.
        alpha
            The level of the planned test.
        bias_correct
            Subtract the degrees of freedom from the pilot's statistic, which otherwise overstates
            the noncentrality by that much on average. It matters for small pilots.
        hazard_ratio
            The assumed hazard of the other arms over that of `reference`: a number, or a dict from
            each endpoint to a number, or to a dict from each of those arms to a number.
        reference
            The arm that keeps the pilot's hazards. It is by default the first in each group, but
            must be named if the arms are text.

        Returns
        -------
        frame
            ``n, noncentrality, power``.

        Examples
        --------
        >>> import survframe
        >>> colon = survframe.load("colon").surv
        >>> colon.logrank_mv_power("rx", n=[300, 600], id="id", endpoint="endpoint").round(2)
             n  noncentrality  power
        0  300           9.42   0.69
        1  600          18.84   0.95
        """
        check_choice("covariance", covariance, Covariance)
        check_fraction("alpha", alpha)
        check_flag("bias_correct", bias_correct)
        sizes = (
            None if n is None else np.unique([check_count("n", v, 2) for v in one_or_many("n", n)])
        )
        field = key_field(group, "group")
        layers = strata_fields(self._frame, strata)
        _check_weights_and_ends(weighting, tau, shared)
        _check_assumptions(hazard_ratio, reference, bias_correct, bool(layers), has_entry=False)
        check_ratios(hazard_ratio)
        subjects = self._subjects(shared, endpoints, id, endpoint, [field, *layers])
        data, key = subjects.data, subjects.data[field]
        per_group = 1 if sizes is None else len(sizes)
        check_size("Groups × sizes", data.groups.count * per_group, "Ask for fewer n.")
        has_entry = any(sample.entry is not None for sample, _ in subjects.endpoints)
        _check_assumptions(hazard_ratio, reference, bias_correct, bool(layers), has_entry)
        arms = read_arms(data, key, _CONTINUOUS)
        pilot = multivariate.arm_scores(_trial(subjects, layers, weighting, tau), arms, covariance)
        test = _test(data.output, pilot)
        if hazard_ratio is not None:
            level = require_reference(key, reference)
            ratios = hazard_ratios(hazard_ratio, subjects, key, level)
            has_test = test["df"] > 0
            test, has_baseline = power.assumed_test(pilot, arms, arms.find(level), ratios)
            data.output.flag(
                has_test & ~has_baseline,
                "the reference arm has no event on some endpoint, so there is no hazard to "
                "multiply. Use a larger pilot, or leave that endpoint out",
            )
        elif bias_correct:
            test = power.without_bias(test)
        return data.output.frame(per_group, power.power(test, pilot.n, sizes, alpha))

    def _subjects(
        self,
        shared: Shared,
        endpoints: Endpoints | None,
        id: Hashable,
        endpoint: Hashable,
        fields: Sequence[Field[Any]],
    ) -> Subjects[FrameT]:
        if endpoints is None and id is not None and endpoint is not None:
            return read_long(self._frame, Settings(**shared), id, endpoint, fields)
        if endpoints is None or id is not None or endpoint is not None:
            raise SurvError(
                "Say how the endpoints are laid out, in one of two ways.\nWith a row per subject, "
                "pass endpoints={'relapse': ('t1', 'e1'), ...}. With a row per subject and "
                "endpoint, pass id= and endpoint=."
            )
        for keyword in ("time", "event"):
            if shared.get(keyword) is not None:
                raise SurvError(
                    f"{keyword}= does not apply, since endpoints names each endpoint's columns.\n"
                    f"Leave it out, or pass {keyword}=None if it was bound by surv()."
                )
        return read_wide(self._frame, Settings(**shared), endpoints, fields)


@reported
def _flag_coarse(output: Output[Any], p_value: Array, method: PValues) -> None:
    output.flag(method.too_coarse(p_value), COARSE)


def _check_weights_and_ends(weighting: Any, tau: object, shared: Shared) -> None:
    """As far as that can be done before the endpoints are read."""
    for given in weighting.values() if isinstance(weighting, Mapping) else [weighting]:
        check_weighting(given)
    for limit in tau.values() if isinstance(tau, Mapping) else [tau]:
        if limit is not None:
            check_time("tau", limit, Settings(**shared).unit, positive=True)


def _check_estimator(
    covariance: Covariance | None, p_method: PMethod | None, permutations: int | None
) -> tuple[Covariance, PValues | None]:
    if covariance is not None:
        check_choice("covariance", covariance, Covariance)
    if p_method is None:
        p_method = "auto" if covariance is None else "chi-square"
    check_choice("p_method", p_method, PMethod)
    if p_method != "chi-square" and covariance in ("pooled", "groupwise"):
        raise SurvError(
            f"covariance={covariance!r} has only a chi-square p-value.\n"
            f"Leave out covariance to use p_method={p_method!r}."
        )
    return covariance or "robust", PValues.of(p_method, permutations)


def _check_assumptions(
    hazard_ratio: object, reference: object, bias_correct: bool, has_strata: bool, has_entry: bool
) -> None:
    if hazard_ratio is None:
        if reference is not None:
            raise SurvError("reference applies to assumed effects.\nAdd hazard_ratio=.")
    elif bias_correct:
        raise SurvError(
            "bias_correct applies to the pilot's own effects, which hazard_ratio replaces.\n"
            "Leave out one of them."
        )
    elif has_strata or has_entry:
        raise SurvError(
            f"hazard_ratio does not support {'strata' if has_strata else 'entry'}=.\n"
            "Leave it out, or plan from the pilot's own effects."
        )


def _trial(
    subjects: Subjects[Any], layers: list[Field[Key]], weighting: object, tau: object
) -> Trial:
    data, endpoints = subjects.data, list(subjects.endpoints)
    group, n_groups = data.groups.codes, data.groups.count
    weightings = [
        [check_weighting(given)]
        for given in per_endpoint("weighting", weighting, subjects, "logrank")
    ]
    for k, limit in enumerate(per_endpoint("tau", tau, subjects, None)):
        if limit is not None:
            limit = check_time("tau", limit, data.settings.unit, positive=True)
            endpoints[k] = endpoints[k]._replace(sample=events_up_to(endpoints[k].sample, limit))
    stratum, strata = group, Segments.regular(n_groups, 1)
    if layers:
        layered = Grouping.of([data[layer] for layer in layers], len(data))
        stratum, owner, _ = cross(group, n_groups, layered.codes, layered.count)
        strata = Segments.of_sorted(owner, n_groups)
        endpoints = [
            each._replace(sample=each.sample.regroup(stratum[each.subject], len(owner)))
            for each in endpoints
        ]
    return Trial(endpoints, weightings, group, stratum, data.weight, strata)


def _score_covariates(
    trial: Trial, design: Design, covariance: Covariance
) -> tuple[JointScores, _Terms]:
    scores = multivariate.covariate_scores(trial, design.columns, covariance)
    names = design.terms.names()
    code = np.where(names.astype(bool), np.arange(names.size).reshape(names.shape), -1)
    return scores, _Terms("term", names.ravel(), code)


def _test(output: Output[FrameT], scores: JointScores) -> Columns:
    test = scores.test()
    output.flag(scores.weights_collapse, COLLAPSED_WEIGHTS)
    output.flag(
        test["df"] == 0, "no event happens while unlike subjects are at risk, so there is no test"
    )
    output.flag(
        np.isnan(test["statistic"]) & (test["df"] > 0),
        "the pooled covariance is not positive definite, so there is no test. "
        "Use covariance='robust'",
    )
    return test
