"""The daemon: the queue of sessions, arming, local control and signals."""
