"""One module for each name of `--write`. `table.py` lists them, and `common/` serves them all."""
