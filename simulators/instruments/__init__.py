"""Each instrument's commands, and the traps among them."""
