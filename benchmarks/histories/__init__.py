"""Model-based histories: the real service in simulated time, held against a world that knows the truth."""
