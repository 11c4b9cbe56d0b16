"""Outlier rules: which pixels of a frame its background does not explain."""
