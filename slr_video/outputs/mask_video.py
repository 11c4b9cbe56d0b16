"""The masks as a video. Only the file differs, which the table names."""

from slr_video.outputs.masks import Writer

__all__ = ["Writer"]
