"""The helper's own side: what it is asked, and how it answers. It ends when its job's pipe does."""

import mmap
import os
import pickle
import sys
from dataclasses import dataclass, replace

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.backdrop import Backdrop
from slr_video.scene.detection import find_mask
from slr_video.scene.light import Light
from slr_video.scene.model import Model
from slr_video.scene.separator import Separation

# Frames that the helper may hold: enough to keep it busy while the job's thread is not running.
SLOTS = 8


def slots(memory: mmap.mmap, shape: tuple[int, ...], dtype: np.dtype) -> list[tuple[Array, Array]]:
    """The shared memory as pairs of a working-size frame and its mask."""
    pairs = np.frombuffer(memory, [("frame", dtype, shape), ("mask", np.uint8, shape[:2])])
    return list(zip(pairs["frame"], pairs["mask"], strict=True))


@dataclass(frozen=True, eq=False)
class Request:
    """Asks for the mask of the frame in `slot`.

    `backdrop` holds a sample of its shot, its coefficients and its light. It and `model` are None
    where they are those of the request before.
    """

    slot: int
    motion: Array | None
    sensitivity: float
    backdrop: tuple[int, Array, Light | None] | None
    model: Model | None

    @classmethod
    def of(cls, separation: Separation, slot: int, before: Backdrop | None) -> "Request":
        now, backdrop, model = separation.backdrop, None, None
        if now is not before:
            backdrop = now.model.shots.index(now.shot), now.coefficients, now.light
        if before is None or now.model is not before.model:
            model = replace(now.model, source_basis=np.empty(0))
        return cls(slot, separation.motion, separation.sensitivity, backdrop, model)


def serve(shared: list[tuple[Array, Array]], replies: int) -> None:
    cv2.setNumThreads(1)
    while os.write(replies, b"."):
        try:
            request: Request = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        if request.model:
            model = request.model
        if request.backdrop:
            sample, coefficients, light = request.backdrop
            backdrop = Backdrop(model, model.shots[sample], coefficients, light)
        steadied, mask = shared[request.slot]
        mask[:] = find_mask(steadied, backdrop, request.motion, request.sensitivity)


if __name__ == "__main__":
    file, pipe, dtype, *shape = sys.argv[1:]
    serve(slots(mmap.mmap(int(file), 0), tuple(map(int, shape)), np.dtype(dtype)), int(pipe))
