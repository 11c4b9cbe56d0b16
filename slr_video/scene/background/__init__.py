"""From samples to a model of the scene, through the solver."""
