"""Power amplifiers."""
