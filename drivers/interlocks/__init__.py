"""Door and key inputs, and the heartbeat output."""
