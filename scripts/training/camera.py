"""A camera: exposure, haze, a lens, sensor noise, and real H.264."""

import av
import cv2
import numpy as np

from scripts.training.dice import SIDE, Dice, blurred
from slr_video.arrays import Array


class Camera:
    def __init__(self, dice: Dice, *, night: bool) -> None:
        self._dice = dice
        dim = not night and dice.chance(0.28)
        self._gain = dice.scale(0.12, 1) if dim else dice.between(0.85, 1.15)
        self._haze = dice.between(0, 215) * max(1 - self._gain, 0) * dice.chance(0.55)
        self._blur = dice.between(0.3, 0.8) if dice.chance(0.8) else dice.between(0.8, 1.5)
        self._sharpening = dice.between(0.3, 1.5) * dice.chance(0.25)
        self._grey = dice.chance(0.27)
        self._noise = dice.scale(0.3, 6) * self._gain**0.5
        self._grain = 1.0 if dice.chance(0.5) else dice.between(1.3, 2.2)
        self._chroma_noise = 0 if self._grey else dice.between(0, 0.8)
        self._quantiser = int(dice.between(16, 32 + 6 * min(self._gain, 1))) * dice.chance(0.65)

    def image(self, scene: Array, defocus: float = 1.0) -> Array:
        """What reaches the sensor."""
        picture = blurred(scene.astype(np.float32, copy=False), self._blur * defocus)
        if self._sharpening:
            picture += self._sharpening * (picture - blurred(picture, 1.2))
        if self._grey:
            picture = cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
        return np.clip(picture * self._gain + self._haze, 0, 255)

    def record(self, images: list[Array]) -> list[Array]:
        """The images as consecutive frames of a recording."""
        frames = [np.clip(image + self._grainy(), 0, 255).astype(np.uint8) for image in images]
        if self._quantiser:
            frames = _through_h264(frames, self._quantiser)
        return [frame.astype(np.float32) for frame in frames]

    def _grainy(self) -> Array:
        dice = self._dice
        noise = dice.field(self._grain)
        if self._chroma_noise:
            noise = noise + self._chroma_noise * np.dstack([dice.field(3) for _ in range(3)])
        return noise * (self._noise * dice.scale(0.7, 1.5)) + 0.5


def _through_h264(frames: list[Array], quantiser: int) -> list[Array]:
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width = encoder.height = SIDE
    encoder.pix_fmt, encoder.thread_count, decoder.thread_count = "yuv420p", 1, 1
    encoder.options = {"preset": "superfast", "tune": "zerolatency", "qp": str(quantiser)}
    planar = (cv2.cvtColor(frame, cv2.COLOR_BGR2YUV_I420) for frame in frames)
    given = [av.VideoFrame.from_ndarray(picture, "yuv420p") for picture in planar]
    packets = [packet for frame in (*given, None) for packet in encoder.encode(frame)]
    decoded = [frame for packet in (*packets, None) for frame in decoder.decode(packet)]
    return [cv2.cvtColor(frame.to_ndarray(), cv2.COLOR_YUV2BGR_I420) for frame in decoded]
