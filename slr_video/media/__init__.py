"""Files to frames, and frames to files. Knows nothing of the maths."""
