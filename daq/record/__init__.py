"""Events, the journal, export, and the reading of users' tables."""
