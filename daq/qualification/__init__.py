"""A specification, the plans that it needs, its verdict over many files, and the history of a part."""
