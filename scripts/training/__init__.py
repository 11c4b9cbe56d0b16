"""Training the network on pictures that are drawn here. See docs/model.md."""
