"""What moves, as ProRes 4444 with soft, straight alpha."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.outputs.common.pictures import PictureOutput
from slr_video.outputs.common.stages import SeparatedFrame
from slr_video.scene.camera.grid import SQUARE

# Alpha is solved for within this many pixels of the mask's outline.
BAND = 2
# Where object and background differ by less than this many levels, the blurred mask decides.
LEAST_CONTRAST = 12.0
# Alpha this close to clear or to opaque is noise.
SNAP = 0.08


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        result = np.zeros((*self.setup.shape, 4), np.uint8)
        x, y, width, height = cv2.boundingRect(frame.mask)
        if width:
            margin = 4 * BAND
            near = np.s_[
                max(y - margin, 0) : y + height + margin, max(x - margin, 0) : x + width + margin
            ]
            pictures = frame.pixels, frame.separation.background
            seen, behind = (self.setup.eight_bit(picture[near]) for picture in pictures)
            result[near] = matte(seen, behind, frame.mask[near])
        return result


def matte(frame: Array, background: Array, mask: Array) -> Array:
    """BGRA that solves frame = alpha x object + (1 - alpha) x background along the outline.

    There the object's colour comes from just inside it, so none of the background's is kept.
    """
    seen, behind = frame.astype(np.float32), background.astype(np.float32)
    inside, around = (f(mask, SQUARE, iterations=BAND) > 0 for f in (cv2.erode, cv2.dilate))
    # A part too thin to have an inside keeps the colour that differs most from the background.
    differing = np.square((seen - behind) / 255).sum(axis=2) * (mask > 0)
    weight = (inside + differing**2 / 100 + (mask > 0) * 1e-9).astype(np.float32)
    colour, total = (cv2.GaussianBlur(p, (0, 0), BAND) for p in (seen * weight[..., None], weight))
    colour /= np.maximum(total, 1e-30)[..., None]
    apart = colour - behind
    prior = cv2.GaussianBlur(mask, (0, 0), BAND / 2) / np.float32(255)
    alpha = ((seen - behind) * apart).sum(axis=2) + LEAST_CONTRAST**2 * prior
    alpha /= np.square(apart).sum(axis=2) + LEAST_CONTRAST**2
    alpha = np.where(inside, 1, np.clip((alpha - SNAP) / (1 - 2 * SNAP), 0, 1) * around)
    colour[inside] = seen[inside]
    return np.dstack([colour, 255 * alpha]).clip(0, 255).round().astype(np.uint8)
