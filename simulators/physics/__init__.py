"""From the generator's volts to a hot bridgewire, solved exactly and not in time steps."""
