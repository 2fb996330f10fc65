"""The only code that can put energy into a device."""
