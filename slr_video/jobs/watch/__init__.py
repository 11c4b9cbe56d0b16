"""`slr-video watch`: a process for each camera, and one that looks after them."""
