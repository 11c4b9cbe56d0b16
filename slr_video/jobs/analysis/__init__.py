"""The slow part of a job: from frames to detections, in pieces or in sequence."""
