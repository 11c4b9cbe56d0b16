"""What users may ask for, and how they write it. Free of NumPy, for a quick `--help`."""
