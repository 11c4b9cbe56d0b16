"""One input, end to end."""
