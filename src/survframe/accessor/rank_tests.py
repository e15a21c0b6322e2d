"""What the rank tests share: the way to their data, and their warnings."""

from collections.abc import Hashable, Sequence

from survframe.accessor.arms import read_arms
from survframe.accessor.base import Accessor
from survframe.comparison.arms import Arms
from survframe.comparison.p_methods import PERMUTATIONS, PValues
from survframe.comparison.roster import Trial
from survframe.comparison.weighting import Weighting, events_up_to
from survframe.events.sample import Endpoint
from survframe.frames.families.strata import Strata, strata_fields
from survframe.frames.families.survival import read_survival
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.libraries.interface import Key
from survframe.frames.parsing.parsers import key_field
from survframe.frames.reading.checked_data import Data
from survframe.frames.results.output import FrameT

NO_TEST = "no event happens while two arms are at risk, so there is no test"
COLLAPSED_WEIGHTS = (
    "everyone at risk fails before later rows enter, so the curve behind the Fleming-Harrington "
    "weights is 0 from there. Use another weighting, or raise the early entry times"
)
DOUBTFUL = (
    "an arm expects few events and there is too much to shuffle, so the p-value is a large-sample "
    "one and may be too small. Merge small arms, or pass p_method='permutation'"
)
COARSE = (
    f"a p-value is the smallest that {PERMUTATIONS} shuffles can give, which is too large to "
    "adjust for this many tests. To adjust them, pass more, such as permutations=99_999"
)


class RankTests(Accessor[FrameT]):
    def _read_ranked(
        self,
        shared: Shared,
        group: Hashable,
        strata: Hashable | Sequence[Hashable],
        tau: Time | None,
        weightings: Sequence[Weighting],
        p_values: PValues | None,
        instead: str | None,
    ) -> tuple[Data[FrameT], Key, Arms, Trial]:
        """One endpoint's arms and strata. `instead` is as in `read_arms`."""
        field = key_field(group, "group")
        layers = strata_fields(self._frame, strata)
        settings = Settings(**shared)
        horizon = None if tau is None else check_time("tau", tau, settings.unit, positive=True)
        # Shuffling moves a row's entry and exit together, so an engine may not count them apart.
        data = read_survival(
            self._frame,
            settings,
            [field, *layers],
            needs="table" if p_values is None else "spells",
        )
        arms, layered = read_arms(data, data[field], instead), Strata.of(data, layers)
        sample = layered.divide(data.sample)
        if horizon is not None:
            sample = events_up_to(sample, horizon)
        trial = Trial(
            [Endpoint(sample, slice(None))],
            [weightings],
            data.groups.codes,
            sample.group,
            sample.weight,
            layered.of_group,
        )
        return data, data[field], arms, trial
