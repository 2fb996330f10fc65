"""Documents, put together from findings."""
