"""The timed test: its bound for many tests at once, the analysis of a real one, and its simulation."""
