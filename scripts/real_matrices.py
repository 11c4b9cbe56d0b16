"""The solver on real data, beside its peers. Each input's frames become the columns of a matrix.

    python -m scripts.real_matrices INPUT... [--methods slr-imat,ialm,pyrpca]

An input is a video, a TIFF stack or a folder of stills. `backgrounds.png` shows, for each, a frame
and each method's low-rank part of it.
"""

import time
from pathlib import Path

import cv2
import numpy as np

from scripts import journal
from scripts.problems import SOLVERS
from scripts.tables import markdown
from slr_video import decompose
from slr_video.arrays import Array
from slr_video.media.reading.inputs import open_source
from slr_video.media.reading.source import AS_IT_IS, Findings
from slr_video.outputs.rendering import drawing
from slr_video.scene.camera.pictures import grey

# A peer's rank counts singular values from this share of the largest up.
NEGLIGIBLE = 1e-6


def frames(path: str) -> Array:
    frames = open_source(path, AS_IT_IS).frames(Findings())
    return np.array([grey(pixels) for g in frames if (pixels := g.fetch()) is not None], float)


def trial(case: tuple[str, str, str]) -> str:
    path, method, output = case
    stack = frames(path)
    Y, started = np.ascontiguousarray(stack.reshape(len(stack), -1).T), time.perf_counter()
    found = decompose(Y) if method == "slr-imat" else None
    L = found.low_rank if found else SOLVERS[method](Y, 0)
    seconds = time.perf_counter() - started
    for name, matrix in (("frame", Y), (method, L)):
        picture = matrix[:, len(stack) // 2].reshape(stack.shape[1:]) * 255 / stack.max()
        cv2.imwrite(f"{output}/{Path(path).name}-{name}.png", picture.clip(0, 255).astype(np.uint8))
    if not found:
        s = np.linalg.svd(L, compute_uv=False)
        return f"{seconds:.1f} s, rank {np.count_nonzero(s > NEGLIGIBLE * s[0])}"
    sparse = np.count_nonzero(found.sparse) / Y.size
    return f"{seconds:.1f} s, rank {found.rank}, {sparse:.0%} sparse" + ", not converged" * (
        not found.converged
    )


def main() -> None:
    parser = journal.parser(__doc__, "real")
    parser.add_argument("inputs", nargs="+")
    parser.add_argument("--methods", default="slr-imat,pyrpca")
    arguments = parser.parse_args()
    methods, output = arguments.methods.split(","), arguments.output
    cases = [(path, method, str(output)) for path in arguments.inputs for method in methods]
    results = journal.run(trial, cases, output)
    rows, tiles = [], []
    for path in arguments.inputs:
        name, stack = Path(path).name, frames(path)
        size = f"{stack[0].size:,} x {len(stack)}"
        rows.append([name, size, *(results[path, method, str(output)] for method in methods)])
        pictures = (cv2.imread(f"{output}/{name}-{part}.png") for part in ("frame", *methods))
        tiles.append([cv2.resize(picture, (240, 180)) for picture in pictures])
    cv2.imwrite(str(output / "backgrounds.png"), drawing.sheet(tiles, ["frame", *methods]))
    print(markdown(["input", "matrix", *methods], rows))


if __name__ == "__main__":
    main()
