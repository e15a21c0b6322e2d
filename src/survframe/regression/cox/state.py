"""A partial likelihood as dicts of arrays, and back.

The keys are the stored format. They hold the rows, and leave out the risk sets, whose layout is
free to change.
"""

from typing import Any

import numpy as np

from survframe.events import Segments
from survframe.regression.cox.likelihood import Likelihood, weights
from survframe.regression.cox.risk import RiskSets
from survframe.regression.state import restore_sample, sample_state


def likelihood_state(data: Likelihood) -> dict[str, Any]:
    # The terms stay centred, since adding the centre back would round them. A row that is in no
    # risk set has none.
    centred = np.full((len(data.x), len(data.sample)), np.nan)
    centred[:, data.sets.order] = data.x
    state = {
        "rows": sample_state(data.sample),
        "strata_per_group": data.strata.sizes,
        "centred": centred,
        "centre": data.centre,
        "ties": data.ties,
    }
    if data.offset is not None:
        offset = np.full(len(data.sample), np.nan)
        offset[data.sets.order] = data.offset
        state |= {"offset": offset, "offset_centre": data.offset_centre}
    return state


def restore_likelihood(state: dict[str, Any], sets: RiskSets | None = None) -> Likelihood:
    """`sets` are the rows' risk sets, if those are not Cox's own."""
    sample, ties = restore_sample(state["rows"]), state["ties"]
    sets, strata = sets or RiskSets.of(sample, ties), Segments.of_sizes(state["strata_per_group"])
    x = state["centred"].take(sets.order, axis=1)
    offset = (state["offset"][sets.order], state["offset_centre"]) if "offset" in state else ()
    return Likelihood(
        sample, strata, ties, sets, x, state["centre"], *weights(sample, sets), *offset
    )
