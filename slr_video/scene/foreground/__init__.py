"""From a frame and its model to a mask."""
