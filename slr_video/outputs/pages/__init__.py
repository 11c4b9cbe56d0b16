"""The review page: its template, its scripts and its data."""
