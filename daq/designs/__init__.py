"""Sequential designs."""
