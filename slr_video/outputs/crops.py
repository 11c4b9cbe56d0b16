"""`crops/0001.jpg`...: each object's best picture, at source size, numbered as in `objects.csv`."""

from slr_video.arrays import Array
from slr_video.outputs.context.recording import Recording
from slr_video.outputs.rendering.cropping import BestCrops
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.summaries import FrameResult

# The margin, as a share of the box's longer side, and at least in pixels.
MARGIN, LEAST_MARGIN = 0.15, 8


class Writer(ResultOutput):
    NEEDS_PICTURES = True

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self.path.parent.mkdir(exist_ok=True)
        self._crops = BestCrops(recording, _with_margin)

    def add(self, result: FrameResult) -> None:
        for found in result.objects:
            self._crops.offer(found.number, result.detections.position, found)
        for summary in result.ended_objects:
            self._crops.save(summary.number, self.path.with_name(f"{summary.number:04d}.jpg"))

    def finish(self) -> None:
        self._crops.finish()


def _with_margin(picture: Array, box: Box) -> Array:
    left, top, right, bottom = box
    margin = max(round(MARGIN * max(right - left, bottom - top)), LEAST_MARGIN)
    return picture[max(top - margin, 0) : bottom + margin, max(left - margin, 0) : right + margin]
