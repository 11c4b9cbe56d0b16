"""One small file per command: parse, call, display. Heavy imports wait until a command runs."""
