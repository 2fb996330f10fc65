"""Reads a table that is given as text."""

import pytest

from daq.tables import ReadOptions, read_table


@pytest.fixture
def read(tmp_path):
    def read_saved(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        return read_table(path, ReadOptions(**options))

    return read_saved
