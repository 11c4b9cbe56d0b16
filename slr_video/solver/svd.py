"""A randomized partial SVD that starts from its own last answer."""

import numpy as np

from slr_video.arrays import Array

# Columns tracked beyond the rank, so that a new component shows before it is needed.
SPARE_COLUMNS = 8
# Subspace iterations that random columns need before their singular values can be trusted.
COLD_STEPS = 3


class PartialSVD:
    """The leading singular triplets of a matrix that changes little from call to call.

    A call is one step of subspace iteration from the last right singular vectors (Halko,
    Martinsson and Tropp, 2011): O(m n k) for k columns, where a full SVD is O(m n min(m, n)).
    """

    def __init__(self, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)
        self._Vt: Array | None = None

    def __call__(self, X: Array, rank: int) -> tuple[Array, Array, Array]:
        """Return U, s, Vt with `rank` columns and some to spare."""
        width = min(rank + rank // 4 + SPARE_COLUMNS, *X.shape)
        Vt = np.empty((0, X.shape[1]), X.dtype) if self._Vt is None else self._Vt[:width]
        Vt = Vt.astype(X.dtype, copy=False)
        fresh = self._rng.standard_normal((width - len(Vt), X.shape[1])).astype(X.dtype)
        Vt = np.vstack([Vt, fresh])
        for _ in range(COLD_STEPS if self._Vt is None else 1):
            Q = _orthonormal(X @ Vt.T)
            B = Q.T @ X
            P = _orthonormal(B.T)
            W, s, Zt = np.linalg.svd(B @ P)
            Vt = Zt @ P.T
        self._Vt = Vt
        return Q @ W, s, Vt


def _orthonormal(A: Array) -> Array:
    """An orthonormal basis of the columns of A.

    From a warm start the columns are close to orthogonal. Cholesky QR is then as exact as
    Householder's and several times as fast; Householder's takes over when they are not.
    """
    for _ in range(2):
        gram = (A.T @ A).astype(np.float64)
        lengths = np.sqrt(gram.diagonal())
        if not lengths.all():
            break
        try:
            C = np.linalg.cholesky(gram / np.outer(lengths, lengths))
        except np.linalg.LinAlgError:
            break
        inverse = np.linalg.inv(C)
        growth = np.abs(inverse).max()
        if growth**2 * np.finfo(A.dtype).eps > 1e-4:
            break
        A = A @ (inverse / lengths).T.astype(A.dtype)
        if growth < 2:
            return A
    Q: Array = np.linalg.qr(A)[0]
    return Q
