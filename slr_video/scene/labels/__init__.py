"""What an object is, by a pretrained detector that looks at a few crops of it."""
