"""What outputs know of their input: its format, clock, regions and pictures."""
