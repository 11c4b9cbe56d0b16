"""Drawing on pictures, and cropping objects from them."""
