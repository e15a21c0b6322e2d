"""What `report` and `subgroups` share: the way to their pairs of arms, and their warnings."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from survframe.accessor.arms import NO_REFERENCE, find_reference, read_arms, reference_levels
from survframe.accessor.base import Accessor
from survframe.accessor.clusters import cluster_fields
from survframe.accessor.model_checks import FEWEST_CLUSTERS
from survframe.accessor.model_input import Names
from survframe.arrays import Ints, Mask
from survframe.comparison.arms import Arms
from survframe.errors import show
from survframe.frames.families.strata import Strata, strata_fields
from survframe.frames.families.survival import read_survival
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.libraries.interface import Key
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.parsing.text import fold
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.results.output import FrameT
from survframe.options import check_choice
from survframe.regression.cox.risk import Ties
from survframe.trials.contrasts import Contrasts, Pairing
from survframe.trials.effects import Effects, Overall

_CONTROLS = {"control", "obs", "observation", "placebo", "sham", "standard", "untreated"}
_CONTROLS |= {"no treatment", "standard care", "standard of care", "usual care"}
NO_RATIO = "an arm has no event while the other is at risk, so the hazard ratio is missing"
FEW_CLUSTERS = (
    f"a robust variance rests on under {FEWEST_CLUSTERS} subjects or clusters, so the hazard "
    "ratio's interval is too narrow, or missing"
)


@dataclass(frozen=True, eq=False)
class TrialInput(Generic[FrameT]):
    data: SurvivalData[FrameT]
    key: Key
    arms: Arms
    # Each group's reference, as a code of `key`.
    reference: Ints
    cluster: Ints | None
    pairing: Pairing
    contrasts: Contrasts

    def flag_pairs(self, pairs: Mask, problem: str) -> None:
        self.data.output.flag(self.pairing.groups.any(pairs), problem)

    def lacks_clusters(self, effects: Effects) -> Mask:
        is_few = (effects.n_clusters < FEWEST_CLUSTERS) | np.isnan(effects.std_error)
        return np.asarray(self.contrasts.is_robust & np.isfinite(effects.coef) & is_few)

    def flag_overall(self, overall: Overall) -> None:
        effects = overall.effects
        is_paired = effects.n.min(axis=1) > 0
        self.flag_pairs(~is_paired, NO_REFERENCE)
        self.flag_pairs(is_paired & np.isnan(effects.coef), NO_RATIO)
        self.flag_pairs(self.lacks_clusters(effects), FEW_CLUSTERS)
        self.flag_pairs(
            overall.curves_cross,
            "an arm's curve clearly crosses the reference's, so one hazard ratio and the log-rank "
            "test average a benefit with a harm. See kernel_hazard_ratio, max_combo or "
            "rmst_difference",
        )


def read_trial(
    accessor: Accessor[FrameT],
    shared: Shared,
    group: Hashable,
    reference: object,
    strata: Names,
    cluster: Hashable,
    ties: Ties,
    fields: Sequence[Field[Any]] = (),
) -> TrialInput[FrameT]:
    check_choice("ties", ties, Ties)
    field, clusters = key_field(group, "group"), cluster_fields(cluster)
    layers = strata_fields(accessor._frame, strata)
    data = read_survival(accessor._frame, Settings(**shared), [field, *layers, *clusters, *fields])
    key = data[field]
    arms = read_arms(data, key, "use cox")
    level = find_reference(key, reference)
    if level is None:
        _note_likely_control(data, key)
    levels = reference_levels(arms, arms.groups.starts, level)
    pairing = Pairing.of(arms, arms.find(level))
    stratum = Strata.of(data, layers).grouping.codes if layers else None
    codes = data[clusters[0]].codes if clusters else None
    contrasts = Contrasts.of(data.sample, pairing, stratum, codes, ties)
    return TrialInput(data, key, arms, levels, codes, pairing, contrasts)


def _note_likely_control(data: SurvivalData[Any], key: Key) -> None:
    """The alphabet puts 'drug' before 'placebo', which turns the hazard ratio over."""
    levels = key.levels.to_list()
    controls = [level for level in levels if isinstance(level, str) and fold(level) in _CONTROLS]
    if controls and controls[0] != levels[0]:
        data.output.note(
            f"The reference arm is the first, {show(levels[0])}. To compare the arms with "
            f"{show(controls[0])}, pass reference={show(controls[0])}."
        )
