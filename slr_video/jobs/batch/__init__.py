"""Many inputs: finding them, and running one job for each."""
