"""Further columns of the rows that a fit used, from the frame that it was fitted to.

A fit keeps no index, so the rows are found by position. A frame that has since been sorted or
filtered would silently pair them with other rows, and is refused.
"""

from typing import Any

import numpy as np

from survframe.accessor.regression_fit import RegressionFit
from survframe.arrays import Floats, Ints
from survframe.errors import SurvError, counted
from survframe.frames.libraries.interface import MemoryFrame
from survframe.frames.parsing.numbers import as_floats
from survframe.frames.reading.new_frames import noting_unseen


def open_fitted(fit: RegressionFit[Any], native: Any) -> tuple[MemoryFrame, Ints]:
    """The frame, and the position in it of each row of the fit's sample."""
    frame, sample = fit._open(native), fit._model.likelihood.sample
    kept = np.arange(len(sample)) if fit._kept is None else fit._kept
    if len(frame) <= kept[-1]:
        raise _another_frame(f"It has only {counted(len(frame), 'row')}")
    if not _has_covariates(fit, frame, kept):
        raise _another_frame("Its rows have other covariates or groups than the fit's")
    if _has_moved_times(frame, kept, sample.time):
        raise _another_frame("Its times are in another order")
    return frame, kept


def _another_frame(evidence: str) -> SurvError:
    return SurvError(
        f"frame is not the one that was fitted. {evidence}.\nPass it as it was then, with the same "
        "rows in the same order, including any that the fit left out. It may have new columns."
    )


def _has_covariates(fit: RegressionFit[Any], frame: MemoryFrame, kept: Ints) -> bool:
    data = fit._model.likelihood
    with noting_unseen(len(frame)):
        group, stratum = fit._strata.match(frame, fit._output.groups)
        terms = fit._encode(frame, np.maximum(group, 0))
    if (stratum[kept] != data.sample.group).any():
        return False
    # The fit holds its terms less a constant in each stratum.
    rows, stratum = kept[data.order], data.sample.group[data.order]
    for given, held in zip(terms, data.x[data.terms], strict=True):
        shift, usual = given[rows] - held, np.zeros(data.sample.n_groups)
        usual[stratum] = shift
        if not (np.abs(shift - usual[stratum]) <= 1e-6 * np.abs(given[rows]).max(initial=0)).all():
            return False
    return True


def _has_moved_times(frame: MemoryFrame, kept: Ints, time: Floats) -> bool:
    """Rows with equal covariates may have changed places. A fit does not know its time's name."""
    has_moved = False
    for name in frame.names:
        try:
            values = as_floats(frame.column(name, "frame"))[kept]
        except SurvError:
            continue
        if np.array_equal(values, time):
            return False
        if np.isclose(values.sum(), time.sum()):
            has_moved |= np.array_equal(np.sort(values), np.sort(time))
    return has_moved
