"""From stored detections to the objects and events that outputs are given."""
