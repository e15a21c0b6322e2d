"""Tests and contrasts between arms."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from survframe.accessor.arms import (
    AN_ARM_DIES_OUT,
    NO_REFERENCE,
    find_reference,
    read_arms,
    reference_levels,
)
from survframe.accessor.base import public
from survframe.accessor.rank_tests import (
    COARSE,
    COLLAPSED_WEIGHTS,
    DOUBTFUL,
    NO_TEST,
    RankTests,
)
from survframe.accessor.summaries import FEW_SUBJECTS
from survframe.arrays import Columns
from survframe.comparison.arms import Arms, Pairs
from survframe.comparison.logrank import LogRank
from survframe.comparison.multiplicity import Adjustment
from survframe.comparison.p_methods import PMethod, PValues
from survframe.comparison.rmst_difference import against_reference
from survframe.comparison.robust_logrank import RobustLogRank
from survframe.comparison.weighting import Weighting, check_weighting
from survframe.curves.estimators import dies_out_early
from survframe.curves.rmst import fit_restricted_mean
from survframe.curves.summary import has_few_subjects
from survframe.errors import SurvError
from survframe.frames.families.arms import check_trend, trend_scores
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.libraries.interface import Key
from survframe.frames.parsing.parsers import key_field
from survframe.frames.reading.checked_data import Data
from survframe.frames.results.output import FrameT
from survframe.options import check_choice, check_flag, check_fraction

_TOO_SMALL = (
    "an arm expects few events or the risk sets are small, once uneven weights are allowed for, so "
    "the robust p-value may be too small. Merge small arms or strata, or trim the largest "
    "weights"
)


class ComparisonMethods(RankTests[FrameT]):
    @public(refuses=())
    def logrank(
        self,
        group: Hashable,
        *,
        weighting: Weighting = "logrank",
        strata: Hashable | Sequence[Hashable] = None,
        trend: bool | Mapping[Any, float] | Sequence[float] = False,
        pairwise: bool = False,
        adjust: Adjustment | None = None,
        detail: bool = False,
        tau: Time | None = None,
        p_method: PMethod = "chi-square",
        permutations: int | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Test that all arms have the same hazard (Mantel, 1966).

        With `sampling_weights`, counts are sums of weights and the covariance is a robust one.

        Parameters
        ----------
        group
            The column that holds the arms.
        weighting
            The weight of each event time: 'logrank' (1), 'gehan' (Y), 'tarone-ware' (√Y), 'peto'
            (Π (1 − d/(Y + 1))), or Fleming and Harrington's ``(rho, gamma)``, for
            S(t−)^rho (1 − S(t−))^gamma. Here d of the Y at risk have the event, and S is the
            Kaplan-Meier curve of all arms together.
        strata
            Column or columns. Arms are compared within strata, and the evidence is added up.
        trend
            True tests for a trend over numeric arms or ordered categories, on 1 degree of freedom.
            A dict from arm to score, or a list in the arms' order, gives other scores.
        pairwise
            Test each pair of arms on the rows of those two.
        adjust
            How pairwise p-values are adjusted within a group: 'holm' (the default), 'bonferroni'
            or 'benjamini-hochberg'.
        detail
            Give a row per arm.
        tau
            Compare the arms only up to and including this time.
        p_method
            'chi-square' is R's p-value, which is too small when an arm expects few events.
            'permutation' shuffles the arms within strata (Neuhaus, 1993), the same way in every
            call. 'auto' shuffles only where an arm expects few events.
        permutations
            The number of shuffles, by default 999. The smallest p-value is 1 / (that + 1).

        Returns
        -------
        frame
            ``statistic, df, p_value, n, n_event``. With `pairwise`, the arm and its ``reference``
            come first and ``p_adjusted`` last. With `detail`: the arm, ``n, observed, expected``,
            its weighted ``score`` and ``z``, and the whole test's ``statistic, df, p_value``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.logrank("sex").round(4)
           statistic  df  p_value    n  n_event
        0    10.3267   1   0.0013  228      165
        """
        weighting = check_weighting(weighting)
        has_trend = trend is not None and not (isinstance(trend, bool | np.bool_) and not trend)
        _check_layout(
            check_flag("pairwise", pairwise), adjust, check_flag("detail", detail), has_trend
        )
        stated = check_trend(trend) if has_trend else None
        check_choice("p_method", p_method, PMethod)
        p_values = PValues.of(p_method, permutations)
        is_sampled = shared.get("sampling_weights") is not None
        if is_sampled and p_values is not None:
            raise SurvError(
                f"p_method={p_method!r} does not support sampling_weights=, since subjects of "
                "unequal weight cannot be shuffled.\nLeave one of them out."
            )
        instead = None if has_trend else "use trend=True or cox"
        data, key, arms, trial = self._read_ranked(
            shared, group, strata, tau, [weighting], p_values, instead
        )
        kind = RobustLogRank if is_sampled else LogRank
        fit = kind.of(trial.endpoints[0].sample, arms, trial.strata, weighting)
        if isinstance(fit, RobustLogRank):
            data.output.flag(fit.is_too_small(), _TOO_SMALL)
        data.output.flag(fit.weights_collapse(), COLLAPSED_WEIGHTS)
        doses = None
        if has_trend:
            by_level = trend_scores(key, stated)
            doses = arms.ranks() if by_level is None else by_level[arms.level]
        is_doubtful = np.zeros(data.groups.count, dtype=bool)

        def revise(test: Columns, places: list[int] | None = None) -> Columns:
            if p_values is not None:
                test, routes = fit.with_p_values(test, p_values, trial, doses, places)
                is_doubtful[routes.is_doubtful] = True
            return test

        if pairwise:
            pairs = fit.pairwise(adjust or "holm", revise)
            if p_values is not None:
                is_coarse = p_values.too_coarse(pairs.columns["p_value"])
                data.output.flag(is_doubtful, DOUBTFUL)
                data.output.flag(pairs.groups.any(is_coarse), COARSE)
            data.output.flag(pairs.groups.any(pairs.columns["df"] == 0), f"for some pair {NO_TEST}")
            return _pairs_frame(data, key, arms, pairs)

        scores = fit.scores()
        test = revise(fit.test(scores, doses))
        if p_values is not None:
            data.output.flag(is_doubtful, DOUBTFUL)
            data.output.flag(p_values.too_coarse(test["p_value"]), COARSE)
        data.output.flag(test["df"] == 0, NO_TEST)
        if not detail:
            return data.output.frame(1, test, fit.totals())
        return data.output.frame(
            arms.groups,
            {group: key.levels.take(arms.level)},
            fit.detail(scores),
            {name: arms.groups.expand(values) for name, values in test.items()},
        )

    @public(refuses=())
    def rmst_difference(
        self,
        group: Hashable,
        tau: Time,
        *,
        reference: object = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Compare each arm's restricted mean survival time with that of a reference arm.

        Parameters
        ----------
        group
            The column that holds the arms.
        tau
            The horizon. A comparison is missing if either arm's follow-up ends before it.
        reference
            The arm to compare with; by default the first in each group.
        conf_level
            The level of both intervals. That of the ratio is symmetric on the log scale.

        Returns
        -------
        frame
            The arm, ``reference, difference, std_error, conf_low, conf_high, p_value``, and
            ``ratio, ratio_low, ratio_high, ratio_p_value``.

        Examples
        --------
        >>> import survframe
        >>> result = survframe.load("lung").surv.rmst_difference("sex", 365)
        >>> result[["sex", "reference", "difference", "conf_low", "conf_high", "ratio"]].round(2)
           sex  reference  difference  conf_low  conf_high  ratio
        0    2          1       55.97     26.65      85.29   1.23
        """
        check_fraction("conf_level", conf_level)
        field = key_field(group, "group")
        horizon = check_time("tau", tau, Settings(**shared).unit, positive=True)
        data = self._read(shared, field)
        key = data[field]
        arms = read_arms(data, key, "use running_mean")
        level = find_reference(key, reference)
        sample = data.sample.regroup(arms.of_row, arms.groups.length)
        table, mean = fit_restricted_mean(sample, np.array([horizon]))
        base = arms.find(level)
        pairs = against_reference(mean, arms, base, conf_level)
        data.output.flag(arms.groups.any(has_few_subjects(sample)), f"in an arm {FEW_SUBJECTS}")
        is_paired = (base >= 0) & (arms.groups.sizes > 1)
        data.output.flag(~is_paired, NO_REFERENCE)
        data.output.flag(
            is_paired & pairs.groups.any(np.isnan(pairs.columns["difference"])),
            "an arm's follow-up ends before tau, so a comparison is missing. Use a smaller tau",
        )
        data.output.flag(arms.groups.any(dies_out_early(table)), AN_ARM_DIES_OUT)
        return _pairs_frame(data, key, arms, pairs, level)


def _check_layout(pairwise: bool, adjust: Adjustment | None, detail: bool, trend: bool) -> None:
    if pairwise and (detail or trend):
        raise SurvError(
            f"pairwise=True cannot be combined with {'detail' if detail else 'trend'}.\n"
            "Make two calls."
        )
    if adjust is not None:
        check_choice("adjust", adjust, Adjustment)
        if not pairwise:
            raise SurvError("adjust applies to pairwise tests.\nAdd pairwise=True.")


def _pairs_frame(
    data: Data[FrameT], key: Key, arms: Arms, pairs: Pairs, level: int | None = None
) -> FrameT:
    reference = reference_levels(arms, pairs.reference, level)
    return data.output.frame(
        pairs.groups,
        {key.name: key.levels.take(arms.level[pairs.arm])},
        {"reference": key.levels.take(reference)},
        pairs.columns,
    )
