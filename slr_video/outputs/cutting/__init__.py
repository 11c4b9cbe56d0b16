"""Taking stretches of picture and sound from the source file."""
