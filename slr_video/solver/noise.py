"""The edge of noise that is uneven, correlated or quantised, as that of real data is.

White noise has singular values in a narrow band, with a known upper edge. Real noise has a long
tail above it, and a solver that trusts that edge goes on fitting the noise.
"""

import math

import numpy as np

from slr_video.arrays import Array

# The spectrum is taken from at most this many of the shorter side's vectors.
MOST_VECTORS = 256
# Noise is not white if this share of its singular values stands above white noise's edge.
COLOURED_SHARE = 0.1
# Its edge is then this many times its upper-quartile singular value.
QUARTILES = 4.0
# With fewer singular values than this, quartiles say too little.
FEWEST_VALUES = 12


def coloured_edge(residual: Array, rank: int) -> float:
    """The largest singular value that the residual's noise explains, or 0 if it looks white."""
    wide = residual if residual.shape[0] <= residual.shape[1] else residual.T
    part = wide[:: -(-len(wide) // MOST_VECTORS)]
    s = np.sqrt(np.linalg.eigvalsh((part @ part.T).astype(np.float64)).clip(0))
    # The directions that L has taken are empty.
    s = s[max(len(part) - (len(wide) - rank), 0) :]
    if len(s) < FEWEST_VALUES:
        return 0.0
    # By Marchenko and Pastur's law, near enough: white noise's edge over its median.
    shape = len(s) / (part.shape[1] - rank)
    white = (1 + math.sqrt(shape)) / math.sqrt(1 - shape / 3) * float(np.median(s))
    if np.count_nonzero(s > white) < COLOURED_SHARE * len(s):
        return 0.0
    return QUARTILES * float(np.quantile(s, 0.75))
