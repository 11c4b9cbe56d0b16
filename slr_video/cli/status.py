"""Exit statuses: a promise to scripts."""

DONE = 0
FAILED = 1
USAGE = 2
DAMAGED = 3
INTERRUPTED = 130
