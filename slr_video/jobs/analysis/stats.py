"""What the report says about the frames that went by."""

from typing import Any

import cv2

from slr_video.media.reading.source import MOST_LOSSES
from slr_video.scene.background.windows import Window
from slr_video.scene.separator import Separation

# A mask that covers this share of the picture is more likely a failure than an object.
SWAMPED = 0.6
# A warning names this many stretches of frames.
NAMED = 5
KEPT = (
    "frames",
    "windows",
    "_first",
    "_last",
    "_swamped",
    "_first_swamped",
    "lost",
    "_blocked",
    "_first_blocked",
)


class RunStats:
    def __init__(self) -> None:
        self.frames = 0
        self.windows: list[dict[str, Any]] = []
        self.lost: list[list[int]] = []
        self._first = self._last = (0, 0.0)
        self._swamped = self._first_swamped = self._blocked = self._first_blocked = 0

    def add(self, window: Window, separation: Separation) -> None:
        frame = separation.frame
        self._last = frame.position, frame.seconds
        self._first = self._first if self.frames else self._last
        self.frames += 1
        if not self.windows or self.windows[-1]["first_frame"] != window.first:
            self._open(window)
        if window.moving and separation.compared.step is None:
            self._lose(frame.position, frame.position)
        mask = separation.working_mask
        if cv2.countNonZero(mask) > SWAMPED * mask.size:
            self._swamped += 1
            self._first_swamped = self._first_swamped or frame.position
        if separation.compared.blocked:
            self._blocked += 1
            self._first_blocked = self._first_blocked or frame.position

    def state(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in KEPT}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "RunStats":
        stats = cls()
        vars(stats).update(state)
        return stats

    def extend(self, later: "RunStats") -> None:
        if later.frames:
            self._first, self._last = self._first if self.frames else later._first, later._last
            self.windows += [window for window in later.windows if window not in self.windows[-1:]]
            self.frames += later.frames
            for first, last in later.lost:
                self._lose(first, last)
            self._swamped += later._swamped
            self._first_swamped = self._first_swamped or later._first_swamped
            self._blocked += later._blocked
            self._first_blocked = self._first_blocked or later._first_blocked

    def _lose(self, first: int, last: int) -> None:
        """Past a number of stretches, the last one takes in the rest."""
        if self.lost and (self.lost[-1][1] >= first - 1 or len(self.lost) == MOST_LOSSES):
            self.lost[-1][1] = last
        else:
            self.lost.append([first, last])

    def _open(self, window: Window) -> None:
        low_rank = window.model.low_rank
        self.windows.append(
            {
                "first_frame": window.first,
                "last_frame": window.last,
                "samples": len(low_rank.coefficients),
                "rank": len(low_rank.basis),
                "iterations": low_rank.iterations,
                "converged": low_rank.converged,
                "shake_removed": window.model.shaken,
                "camera_moves": window.model.camera_moves or window.moving is not None,
                "registered": window.moving is not None,
                "never_seen_share": round(window.never_seen_share, 4),
                "background_refused": window.background_refused,
            }
        )

    @property
    def never_seen_share(self) -> float:
        """Of the picture, in the window where that is most."""
        return float(max((window["never_seen_share"] for window in self.windows), default=0))

    def span(self) -> dict[str, float]:
        names = ("first_frame", "first_frame_seconds", "last_frame", "last_frame_seconds")
        return dict(zip(names, (*self._first, *self._last), strict=True))

    def warnings(self) -> list[str]:
        warnings = []
        for key, bad, text in (
            ("camera_moves", True, "the camera seems to move (pan, zoom, hand-held) or be blocked"),
            ("converged", False, "the solver did not converge"),
        ):
            if found := [
                window for window in self.windows if window[key] == bad and not window["registered"]
            ]:
                first, last = found[0]["first_frame"], found[-1]["last_frame"]
                warnings.append(f"{text} within frames {first} to {last}; results are unreliable")
        if refused := [window for window in self.windows if window["background_refused"]]:
            first, last = refused[0]["first_frame"], refused[-1]["last_frame"]
            warnings.append(
                f"the picture given by --background does not match the scene in frames {first} to "
                f"{last}, so the background there was estimated from the video"
            )
        if self._blocked:
            warnings.append(
                f"{self._blocked} frames, from frame {self._first_blocked}, show nothing of the "
                "scene: the lens was covered, or the view was blocked or dark"
            )
        if self.lost:
            named = ", ".join(f"{first} to {last}" for first, last in self.lost[:NAMED])
            named += " and more" * (len(self.lost) > NAMED)
            warnings.append(
                f"the moving camera was lost in frames {named} "
                "(a cut, a blank view or strong parallax); their masks are unreliable"
            )
        if self._swamped:
            warnings.append(
                f"{self._swamped} frames, from frame {self._first_swamped}, are mostly foreground: "
                "the view was blocked, or the camera moved"
            )
        return warnings
