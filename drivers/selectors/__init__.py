"""Switch units that drive the fixture's relays."""
