"""Whole sessions under injected faults, kills and signals, judged by what the simulators saw."""
