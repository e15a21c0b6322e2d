"""Tests of several endpoints per subject."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.comparison import COLLAPSED_WEIGHTS, read_arms
from survframe.arrays import Array, Columns, Ints
from survframe.comparison import multivariate
from survframe.comparison.multivariate import Covariance, JointScores
from survframe.comparison.weighting import Weighting, check_weighting
from survframe.errors import SurvError
from survframe.events import Segments
from survframe.frames.base import ColumnRef, Key, Labels
from survframe.frames.covariates import Design, covariate_fields
from survframe.frames.data import FrameT, Output
from survframe.frames.endpoints import Subjects, read_long, read_wide
from survframe.frames.fields import Field, key_field
from survframe.frames.settings import Settings, Shared
from survframe.options import (
    check_choice,
    check_count,
    check_flag,
    check_fraction,
    check_size,
    one_or_many,
)

Endpoints: TypeAlias = Mapping[Any, Sequence[ColumnRef]]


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
        weighting: Weighting = "logrank",
        covariance: Covariance = "robust",
        detail: bool = False,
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
            In place of `group`: columns to test for an effect on any endpoint (section 5).
        weighting
            As in `logrank`, from each endpoint's own risk sets.
        covariance
            'robust' (Theorem 4.1); 'pooled' (Proposition 2.3), which assumes equal censoring and
            costs time in the square of the event times; or 'groupwise' (Proposition 3.3).
        detail
            Give a row per endpoint and arm (but the first) or covariate term.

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
        weighting = _check_estimator(weighting, covariance)
        if (group is None) == (covariates is None):
            raise SurvError("logrank_mv needs either group or covariates.\nGive one of them.")
        if group is not None:
            field = key_field(group, "group")
            subjects = self._subjects(shared, endpoints, id, endpoint, [field])
            scores, terms = _compare_arms(subjects, subjects.data[field], weighting, covariance)
        elif covariance == "groupwise":
            raise SurvError("covariance='groupwise' needs arms.\nWith covariates, use 'robust'.")
        else:
            fields = covariate_fields(
                self._names("covariates", covariates), Settings(**shared).unit
            )
            subjects = self._subjects(shared, endpoints, id, endpoint, fields)
            scores, terms = _score_covariates(subjects, fields, weighting, covariance)
        output = subjects.data.output
        test = _test(output, scores)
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
        weighting: Weighting = "logrank",
        covariance: Covariance = "groupwise",
        bias_correct: bool = False,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Predict the power of `logrank_mv` from pilot data (Pinçon, 2004, Theorem 3.4).

        The planned study is taken to have the pilot's effects, allocation and follow-up.

        Parameters
        ----------
        group, endpoints, id, endpoint, weighting, covariance
            As in `logrank_mv`.
        n
            One or several total numbers of subjects; by default the pilot's.
        alpha
            The level of the planned test.
        bias_correct
            Subtract the degrees of freedom from the pilot's statistic, which otherwise overstates
            the noncentrality by that much on average. It matters for small pilots.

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
        weighting = _check_estimator(weighting, covariance)
        check_fraction("alpha", alpha)
        check_flag("bias_correct", bias_correct)
        sizes = (
            None if n is None else np.unique([check_count("n", v, 2) for v in one_or_many("n", n)])
        )
        field = key_field(group, "group")
        subjects = self._subjects(shared, endpoints, id, endpoint, [field])
        per_group = 1 if sizes is None else len(sizes)
        check_size("Groups × sizes", subjects.data.groups.count * per_group, "Ask for fewer n.")
        scores, _ = _compare_arms(subjects, subjects.data[field], weighting, covariance)
        _test(subjects.data.output, scores)
        columns = multivariate.power(scores, sizes, alpha, bias_correct)
        return subjects.data.output.frame(per_group, columns)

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


def _check_estimator(weighting: Weighting, covariance: Covariance) -> Weighting:
    check_choice("covariance", covariance, Covariance)
    return check_weighting(weighting)


def _compare_arms(
    subjects: Subjects[Any], key: Key, weighting: Weighting, covariance: Covariance
) -> tuple[JointScores, _Terms]:
    data = subjects.data
    arms = read_arms(data, key, "pass it to logrank_mv as covariates=")
    scores = multivariate.arm_scores(
        subjects.endpoints, arms, data.groups.codes, data.weight, weighting, covariance
    )
    return scores, _Terms(key.name, key.levels, arms.contrasts())


def _score_covariates(
    subjects: Subjects[Any], fields: list[Field[Any]], weighting: Weighting, covariance: Covariance
) -> tuple[JointScores, _Terms]:
    data = subjects.data
    design = Design.of(data, fields)
    scores = multivariate.covariate_scores(
        subjects.endpoints, design.columns, data.groups.codes, data.weight, weighting, covariance
    )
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
