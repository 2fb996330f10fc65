"""What is done to a device."""
