"""One input end to end, its report, and many inputs on an executor."""
