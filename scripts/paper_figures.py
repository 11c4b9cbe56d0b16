"""Reproduce the paper's side-by-side figures of SLR-IMAT and IALM, for video and for faces.

    python -m scripts.paper_figures [--video FILE] [--faces FOLDER]

The faces are one subject of Extended Yale B, or any aligned photos under changing light.
"""

from pathlib import Path

import cv2
import numpy as np
from tqdm import tqdm

from scripts import journal
from slr_video import separate
from slr_video.arrays import Array
from slr_video.jobs.deshadowing import deshadow_folder
from slr_video.jobs.results.placement import stem_of
from slr_video.jobs.results.report import read_report
from slr_video.media.reading.inputs import open_source
from slr_video.media.reading.source import AS_IT_IS, Findings
from slr_video.outputs.rendering import drawing
from slr_video.solver.settings import Method, SolverSettings

METHODS: tuple[Method, ...] = ("slr-imat", "ialm")
ROWS = 4


def pictures(source: Path, indices: list[int], size: int) -> list[Array]:
    """Those of the readable pictures of a video or a folder."""
    lazy = open_source(str(source), AS_IT_IS).frames(Findings())
    frames = (pixels for frame in lazy if (pixels := frame.fetch()) is not None)
    return [drawing.thumbnail(frame, size) for i, frame in enumerate(frames) if i in indices]


def figure(columns: dict[str, Path], count: int, size: int) -> Array:
    indices = np.linspace(0, count, ROWS + 2).astype(int)[1:-1].tolist()
    rows = zip(*(pictures(path, indices, size) for path in columns.values()), strict=True)
    return drawing.sheet(list(map(list, rows)), list(columns))


def video_figure(video: Path, output: Path) -> Array:
    columns = {"source": video}
    for method in tqdm(METHODS, desc="video", disable=None):
        report = separate(video, output=output / method, write="low-rank,residual", method=method)
        for name in ("low-rank", "residual"):
            columns[f"{method} {name}"] = Path(report["output"]) / f"{name}.mp4"
    return figure(columns, report["frames_read"], 320)


def face_figure(faces: Path, output: Path) -> Array:
    columns = {"source": faces}
    for method in tqdm(METHODS, desc="faces", disable=None):
        folder = output / method / stem_of(str(faces))
        report = read_report(folder) or deshadow_folder(
            faces, folder.parent, SolverSettings(method)
        )
        print(f"{method} keeps {report['brightness_kept']:.1%} of the mean brightness")
        columns |= {method: folder / "clean", f"{method} removed": folder / "removed"}
    return figure(columns, report["photos"], 192)


def main() -> None:
    parser = journal.parser(__doc__, "figures")
    demo = Path(__file__).parents[1] / "sample_data" / "demo.mp4"
    parser.add_argument("--video", type=Path, default=demo)
    parser.add_argument("--faces", type=Path)
    arguments = parser.parse_args()
    for source, draw in ((arguments.video, video_figure), (arguments.faces, face_figure)):
        if source:
            path = arguments.output / f"{source.stem}.png"
            cv2.imwrite(str(path), draw(source, arguments.output))
            print(f"Figure: {path}")


if __name__ == "__main__":
    main()
