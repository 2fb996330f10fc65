"""Pure statistics: fits, bounds, tolerance limits, the thermal model and demonstration."""
