"""The paper's face application: aligned photos of one subject, without shadows and highlights."""

from dataclasses import dataclass, replace

import numpy as np

from slr_video.arrays import Array
from slr_video.scene.settings import LIGHTING_RANK, TOLERANCE
from slr_video.solver.decompose import check_size, solve
from slr_video.solver.imat import slr_imat
from slr_video.solver.result import Decomposition
from slr_video.solver.settings import SolverSettings

# With few photos, a rank near their number would keep each one's shadows.
PHOTOS_PER_RANK = 3
# A component is kept from this share of the brightest value up.
FAINTEST = 0.002
# An outlier is this many times its own photo's residual. One bar for all the photos would write
# off the whole lit half of those lit from the side.
OUTLIER = 2.5


@dataclass(frozen=True, eq=False)
class Deshadowed:
    """`clean` and `removed` have the photos' shape and type; `removed` is a magnitude."""

    clean: Array
    removed: Array
    decomposition: Decomposition


def deshadow(photos: Array, settings: SolverSettings) -> Deshadowed:
    """Clean photos (count, height, width[, 3]) of uint8 or uint16."""
    check_size((len(photos), photos[0].size), np.dtype(np.float32), settings.method)
    Y = photos.reshape(len(photos), -1).astype(np.float32)
    if settings.method == "ialm":
        found = solve(Y, settings)
    else:
        white = max(float(Y.max()), 1)
        rank = settings.max_rank or max(min(LIGHTING_RANK, len(Y) // PHOTOS_PER_RANK), 1)

        def stands_out(residual: Array, threshold: float) -> Array:
            spread = np.sqrt(np.mean(np.square(residual), axis=1, keepdims=True))
            return np.abs(residual) > np.maximum(OUTLIER * spread, threshold)

        found = slr_imat(
            Y,
            replace(settings, max_rank=rank, tolerance=settings.tolerance or TOLERANCE),
            rule=stands_out,
            smallest=FAINTEST * white * Y.size**0.5,
        )
    clean = np.clip(found.low_rank.round(), 0, np.iinfo(photos.dtype).max).reshape(photos.shape)
    return Deshadowed(
        clean.astype(photos.dtype), np.abs(photos - clean).astype(photos.dtype), found
    )
