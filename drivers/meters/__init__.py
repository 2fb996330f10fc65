"""Four-wire ohmmeters."""
