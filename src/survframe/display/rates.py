"""What a column of rates is counted per, since the frame does not say."""

import numpy as np

from survframe.arrays import Floats


def rate_per(rate: Floats, person_time: Floats, n_event: Floats, spread: float) -> float | None:
    """The person-time that each rate is for, if all rows agree on it to the relative `spread`."""
    amounts = rate * person_time / n_event
    amounts = amounts[np.isfinite(amounts) & (amounts > 0)]
    if not len(amounts) or np.ptp(amounts) > spread * amounts.max():
        return None
    return float(np.median(amounts))
