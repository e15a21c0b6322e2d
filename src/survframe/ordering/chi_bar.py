"""Level probabilities: the chance that equal means are fitted with 1, 2, ... distinct values.

They mix the chi-square laws of the likelihood-ratio tests of an order (Bartholomew, 1959).
"""

import numpy as np

from survframe.arrays import Floats
from survframe.events.blocks import in_pieces

# The work grows with the cube of a chain's length.
LONGEST_EXACT = 20
_STEPS = 128
_REACH = 6.0
_VALUES_AT_ONCE = 500_000


def chain_level_probabilities(weight: Floats) -> Floats:
    """For normal means of these weights, shaped (chains, cells); to about 1e-4."""
    batch = max(_VALUES_AT_ONCE // (weight.shape[1] ** 2 * _STEPS), 1)
    share = weight / weight.sum(axis=1, keepdims=True)
    return np.concatenate([_integrate(some) for some in in_pieces(share, batch)])


def _integrate(share: Floats) -> Floats:
    """A fit has given blocks if each pools when alone, and their independent means rise.

    So the law of a fit's last value follows from that of the cells before its last block, by one
    integral over a grid (Hayter and Liu, 1996).
    """
    from scipy.special import ndtr

    n, k = share.shape
    # The grid is fine enough for the mean of all cells, and wide enough for the lightest one.
    extent = np.arcsinh(_REACH / np.sqrt(share.min(axis=1)))
    grid = np.sinh(extent[:, None] * np.linspace(-1, 1, _STEPS + 1))
    # [first, end]: the chance that the cells in that range are fitted below each step's middle.
    from_cell = np.zeros((n, k, k + 1, _STEPS))
    from_cell[:, np.arange(k), np.arange(k)] = 1
    # [blocks, end]: the same from the first cell on, with that number of blocks.
    with_blocks = np.zeros((n, k + 1, k + 1, _STEPS))
    with_blocks[:, 0, 0] = 1
    for end in range(1, k + 1):
        block_share = np.cumsum(share[:, end - 1 :: -1], axis=1)[:, ::-1]
        density = np.diff(ndtr(np.sqrt(block_share)[:, :, None] * grid[:, None]))
        # A fit from each first cell has some last block, which fixes the chances of pooling.
        rising = np.einsum("nfbs,nbs->nfb", from_cell[:, :end, :end], density)
        density *= np.linalg.solve(rising, np.ones((n, end, 1)))
        mass = np.einsum("nfbs,nbs->nfs", from_cell[:, :end, :end], density)
        from_cell[:, :end, end] = mass.cumsum(axis=-1) - mass / 2
        mass = np.einsum("nlbs,nbs->nls", with_blocks[:, :end, :end], density)
        with_blocks[:, 1 : end + 1, end] = mass.cumsum(axis=-1) - mass / 2
    return np.asarray(np.maximum(mass.sum(axis=-1), 0))
