"""The effect of treatment within subgroups."""

from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.model_checks import CLUSTERS_PER_DF
from survframe.accessor.model_input import Names
from survframe.accessor.trial_input import FEW_CLUSTERS, NO_RATIO, TrialInput, read_trial
from survframe.arrays import Array, Columns, Ints, Mask
from survframe.curves.intervals import normal_quantile
from survframe.display.conventions import OVERALL
from survframe.errors import join, show
from survframe.events import Segments
from survframe.events.batches import joined
from survframe.frames.families.factors import factor_fields, level_names, read_factors
from survframe.frames.keywords.settings import Shared
from survframe.frames.libraries.interface import Key
from survframe.frames.parsing.text import as_label
from survframe.frames.results.output import FrameT, Output
from survframe.regression.coefficients import hazard_ratio_columns
from survframe.regression.cox.risk import Ties
from survframe.trials.effects import Effects, Overall, by_level, overall
from survframe.whole import reported

# The test of k levels rejects too often with fewer events to a level than this times √k.
_FEWEST_EVENTS = 5
_NAMED = 5
_LEVEL_PROBLEMS = {"no ratio": NO_RATIO, "few clusters": FEW_CLUSTERS}
_PROBLEMS = _LEVEL_PROBLEMS | {
    "no test": "fewer than two levels compare the arms, so there is no test of interaction",
    "thin": "the levels are small, so the p-value of the interaction may be too small. Merge some",
}


class SubgroupMethods(Accessor[FrameT]):
    @public(refuses=())
    def subgroups(
        self,
        group: Hashable,
        factors: Names,
        *,
        reference: object = None,
        strata: Names = None,
        cluster: Hashable = None,
        ties: Ties = "efron",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate the hazard ratio of an arm overall and at each level of some factors.

        Each ratio is from a Cox model of the arm and the reference, on the rows of that level.
        The test of interaction asks whether a factor's ratios are all equal, with a baseline
        hazard for each level. It is a likelihood-ratio test, or Wald's with a robust variance.

        Parameters
        ----------
        group
            The column that holds the arms. Each is compared with the reference in turn.
        factors
            A column or a list, of labels, booleans or up to 10 distinct numbers. A row that lacks
            one factor still counts overall and for the others.
        reference, strata, cluster, ties
            As in `report`.
        conf_level
            The level of the intervals.

        Returns
        -------
        frame
            The arm, ``reference, factor, level``; ``n, n_event`` of both arms together;
            ``hazard_ratio, conf_low, conf_high`` and Wald's ``p_value``; the factor's
            ``interaction_p_value``; the reference's own ``n_reference, n_event_reference``; and
            ``conf_level``. Each arm's first row has the factor 'Overall' and the level 'All'.
            Factors and levels are text.

        Examples
        --------
        >>> import survframe
        >>> deaths = survframe.load("colon").query("endpoint == 'death' and rx != 'Lev'")
        >>> result = deaths.surv.subgroups("rx", "sex", reference="Obs")
        >>> result[["factor", "level", "n", "hazard_ratio", "interaction_p_value"]].round(3)
            factor level    n  hazard_ratio  interaction_p_value
        0  Overall   All  619         0.689                  NaN
        1      sex     0  312         0.863                0.034
        2      sex     1  307         0.519                0.034
        """
        z = normal_quantile(conf_level)
        fields = factor_fields(self._names("factors", factors), group)
        trial = read_trial(self, shared, group, reference, strata, cluster, ties, fields)
        keys = read_factors(trial.data, fields)
        whole = overall(trial.contrasts, with_test=False)
        trial.flag_overall(whole)
        blocks = [_overall_rows(trial, whole, z), *(_factor_rows(trial, key, z) for key in keys)]
        stacked = joined(blocks)
        order = np.argsort(stacked["pair"], kind="stable")
        columns = {name: values[order] for name, values in stacked.items()}
        pair, pairing = columns.pop("pair"), trial.pairing
        rows = Segments.of_sorted(pair, len(pairing.arm)).merged(pairing.groups)
        problems = {name: columns.pop(name) for name in _PROBLEMS}
        _flag_rows(trial.data.output, rows.sizes, columns["factor"], columns["level"], problems)
        return trial.data.output.frame(
            rows,
            {group: trial.key.levels.take(trial.arms.level[pairing.arm][pair])},
            {"reference": trial.key.levels.take(rows.expand(trial.reference))},
            columns,
            {"conf_level": np.full(len(pair), float(conf_level))},
        )


def _overall_rows(trial: TrialInput[Any], whole: Overall, z: float) -> Columns:
    count = len(trial.contrasts)
    factor, level = (np.full(count, text, dtype=object) for text in OVERALL)
    fine = np.zeros(count, dtype=bool)
    problems = dict.fromkeys(_PROBLEMS, fine)
    numbers = _numbers(whole.effects, np.full(count, np.nan), z)
    return {"pair": np.arange(count), "factor": factor, "level": level} | numbers | problems


def _factor_rows(trial: TrialInput[Any], key: Key, z: float) -> Columns:
    found = by_level(trial.contrasts, key.codes[trial.pairing.rows], len(key.levels))
    cells, effects = found.cells, found.effects
    name = as_label(key.name)
    if trial.contrasts.is_robust:
        is_thin = cells.sum(effects.n_clusters) < CLUSTERS_PER_DF * found.df
    else:
        is_thin = cells.sum(effects.n_event.sum(axis=1)) < _FEWEST_EVENTS * (found.df + 1) ** 1.5
    return {
        "pair": cells.ids,
        "factor": np.full(cells.length, name, dtype=object),
        "level": level_names(key)[found.level],
        **_numbers(effects, cells.expand(found.p_value), z),
        "no ratio": np.isnan(effects.coef),
        "few clusters": trial.lacks_clusters(effects),
        "no test": cells.expand(np.isnan(found.p_value)),
        "thin": cells.expand(is_thin & ~np.isnan(found.p_value)),
    }


def _numbers(effects: Effects, interaction_p_value: Array, z: float) -> Columns:
    ratio = hazard_ratio_columns(effects.coef, effects.std_error, z)
    return {
        "n": effects.n.sum(axis=1),
        "n_event": effects.n_event.sum(axis=1),
        **{name: ratio[name] for name in ("hazard_ratio", "conf_low", "conf_high", "p_value")},
        "interaction_p_value": interaction_p_value,
        "n_reference": effects.n[:, 0],
        "n_event_reference": effects.n_event[:, 0],
    }


@reported
def _flag_rows(
    output: Output[Any], sizes: Ints, factor: Array, level: Array, problems: dict[str, Mask]
) -> None:
    """Each problem once, with the levels or factors that have it. `sizes` are the groups' rows."""
    rows = Segments.of_sizes(sizes)
    for name, chosen in problems.items():
        if name in _LEVEL_PROBLEMS:
            pairs = set(zip(factor[chosen], level[chosen], strict=True))
            places = [f"{one}={show(other)}" for one, other in sorted(pairs)]
        else:
            places = list(map(show, sorted(set(factor[chosen]))))
        listed = join(places[:_NAMED], len(places))
        output.flag(rows.any(chosen), f"for {listed}, {_PROBLEMS[name]}")
