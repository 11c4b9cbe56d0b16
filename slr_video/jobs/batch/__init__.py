"""Many inputs, the processes that run them, and stopping those."""
