"""Frames in; backgrounds, masks and events out. No files, no printing."""
