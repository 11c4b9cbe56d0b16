"""From masks to what happened."""
