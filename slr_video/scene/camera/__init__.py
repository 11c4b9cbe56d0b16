"""Where each frame looks: its working size, its shot, and the camera's motion."""
