"""The plain OpenCV scripts that a user would write, as peers for the speed benchmark.

python scripts/opencv_peer.py {decode,masks,reduced,videos} INPUT FOLDER
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2


def frames(capture: Any) -> Iterator[Any]:
    while (read := capture.read())[0]:
        yield read[1]


def masks(capture: Any, folder: Path, halvings: int = 0) -> None:
    subtractor = cv2.createBackgroundSubtractorMOG2()
    for number, frame in enumerate(frames(capture), 1):
        small = frame
        for _ in range(halvings):
            small = cv2.resize(small, None, fx=0.5, fy=0.5)
        mask = cv2.medianBlur(subtractor.apply(small), 5)
        if halvings:
            mask = cv2.resize(mask, frame.shape[1::-1], interpolation=cv2.INTER_NEAREST)
        cv2.imwrite(str(folder / f"{number:06d}.png"), mask)


def reduced(capture: Any, folder: Path) -> None:
    """MOG2 at the size at which slr-video detects."""
    from slr_video.scene.camera.grid import Grid

    size = (int(capture.get(key)) for key in (cv2.CAP_PROP_FRAME_HEIGHT, cv2.CAP_PROP_FRAME_WIDTH))
    masks(capture, folder, Grid(*size).halvings)


def videos(capture: Any, folder: Path) -> None:
    """Background and foreground videos, through slr-video's own encoder."""
    from slr_video.media.reading.source import Format
    from slr_video.media.writing.writers import VideoWriter

    subtractor = cv2.createBackgroundSubtractorMOG2()
    background, foreground = (
        VideoWriter(folder / f"{name}.mp4", Format()) for name in ("background", "foreground")
    )
    for number, frame in enumerate(frames(capture)):
        mask = cv2.medianBlur(subtractor.apply(frame), 5)
        background.write(subtractor.getBackgroundImage(), number / 25, "")
        foreground.write(cv2.copyTo(frame, mask), number / 25, "")
    background.close()
    foreground.close()


def decode(capture: Any, folder: Path) -> None:
    for _ in frames(capture):
        pass


if __name__ == "__main__":
    job, source, output = sys.argv[1:]
    jobs: dict[str, Any] = {"decode": decode, "masks": masks, "reduced": reduced, "videos": videos}
    jobs[job](cv2.VideoCapture(source), Path(output))
