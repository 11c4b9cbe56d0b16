"""The two kinds of output, and the files that several of them write."""
