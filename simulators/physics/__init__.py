"""From the generator's volts to a hot bridgewire, and from there to the scope's inputs."""
