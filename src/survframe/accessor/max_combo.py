"""A test for effects that come late, fade or cross."""

from collections.abc import Hashable, Sequence
from typing import Literal, Unpack

import numpy as np

from survframe.accessor.base import public
from survframe.accessor.rank_tests import COARSE, COLLAPSED_WEIGHTS, DOUBTFUL, NO_TEST, RankTests
from survframe.arrays import Array
from survframe.comparison import studentised
from survframe.comparison.logrank import LogRank
from survframe.comparison.max_combo import WEIGHTINGS, MaxCombo
from survframe.comparison.p_methods import PValues
from survframe.comparison.roster import Labels
from survframe.comparison.weighting import Weighting, check_weightings, name_of, weights_collapse
from survframe.events import Segments
from survframe.frames.keywords.settings import Shared
from survframe.frames.keywords.units import Time
from survframe.frames.results.output import FrameT
from survframe.options import check_choice, check_flag

MaxComboPMethod = Literal["auto", "normal", "permutation"]


class MaxComboMethods(RankTests[FrameT]):
    @public()
    def max_combo(
        self,
        group: Hashable,
        *,
        weightings: Sequence[Weighting] = WEIGHTINGS,
        strata: Hashable | Sequence[Hashable] = None,
        tau: Time | None = None,
        p_method: MaxComboPMethod = "auto",
        permutations: int | None = None,
        detail: bool = False,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Test that all arms have the same hazard, against effects that come late or cross.

        The statistic is the largest |z| of several weighted log-rank tests, and the two-sided
        p-value allows for having picked it (Lee, 1996). Each of three or more arms is set
        against the rest.

        Parameters
        ----------
        group
            The column that holds the arms.
        weightings
            A list of the weightings that `logrank` takes. The default's Fleming-Harrington pairs
            stress all times alike, late ones, early ones and the middle.
        strata, tau, permutations
            As in `logrank`.
        p_method
            'normal' uses the joint normal law of the z values, 'permutation' shuffles the arms
            within strata, and 'auto' shuffles only where an arm expects few events.
        detail
            Give a row per weighting and arm.

        Returns
        -------
        frame
            ``statistic, p_value``, and the ``weighting`` that gives the statistic, as text. With
            `detail`: ``weighting``, the arm, its ``z``, which is negative for fewer events than
            expected, and the whole test's ``statistic, p_value``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.max_combo("sex", p_method="normal").round(5)
           statistic  p_value weighting
        0    3.56569  0.00098    (1, 0)
        """
        weightings = check_weightings(weightings)
        check_choice("p_method", p_method, MaxComboPMethod)
        check_flag("detail", detail)
        p_values = PValues.of(p_method, permutations)
        data, key, arms, trial = self._read_ranked(
            shared, group, strata, tau, weightings, p_values, "use cox"
        )
        fit = LogRank.of(trial.endpoints[0].sample, arms, trial.strata, weightings[0])
        combo = MaxCombo.of(fit, weightings)
        statistic, best = combo.largest()
        has_test = ~np.isnan(statistic)
        if p_values is None:
            p_value = combo.normal_p_values(has_test)
        else:
            labels = Labels(arms.place, arms.groups.sizes - 1)
            expected = np.min([fit.fewest_expected(weighting) for weighting in weightings], axis=0)
            routes = p_values.routes(expected, fit.n.sum(axis=1), labels.n_terms, has_test)
            data.output.flag(routes.is_doubtful, DOUBTFUL)
            p_value = combo.normal_p_values(has_test & ~routes.is_permuted)
            p_value = p_values.permute(p_value, routes, trial, labels, studentised.largest_z)
            data.output.flag(p_values.too_coarse(p_value), COARSE)
        collapses = [weights_collapse(fit.split.pooled, weighting) for weighting in weightings]
        data.output.flag(trial.strata.any(np.logical_or.reduce(collapses)), COLLAPSED_WEIGHTS)
        data.output.flag(~has_test, NO_TEST)
        names: Array = np.array([*map(name_of, weightings), None], dtype=object)
        test = {"statistic": statistic, "p_value": p_value}
        if not detail:
            return data.output.frame(1, test, {"weighting": names[np.where(has_test, best, -1)]})
        shown = np.repeat(arms.present[:, None], len(weightings), axis=1)
        in_group, at_weighting, place = np.nonzero(shown)
        return data.output.frame(
            Segments.of_sorted(in_group, len(shown)),
            {"weighting": names[at_weighting]},
            {group: key.levels.take(arms.level[arms.groups.starts[in_group] + place])},
            {"z": combo.z[in_group, place, at_weighting]},
            {name: values[in_group] for name, values in test.items()},
        )
