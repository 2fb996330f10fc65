"""Encodings and line ends, for tables, bench files and plans alike."""

import pytest

from daq.config import text
from daq.config.text import read_text
from daq.errors import InputError

PLAN = 'width = "800 µs"\ncritical = "325 °C"\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250", "cp850"],
)
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "plan.toml"
    path.write_bytes(PLAN.replace("\n", line_end).encode(encoding))
    assert read_text(path) == PLAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (bytes(64), "not a text file"),
        ("level".encode("utf-16")[:-1], "not valid UTF-16"),
    ],
)
def test_a_file_that_is_not_text_is_refused(tmp_path, content, message):
    path = tmp_path / "plan.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(path)


def test_a_name_in_another_code_page_is_read_on_its_own_computer_and_refused_elsewhere(tmp_path, monkeypatch):
    path, plan = tmp_path / "plan.toml", '# опыт\nname = "Партия 7"\n'
    path.write_bytes(plan.encode("cp1251"))
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_text(path)
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read_text(path) == plan


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml does not exist"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_a_huge_file_is_refused(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_text(path)
