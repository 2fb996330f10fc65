"""Events, the journal and export."""
