"""The one place where a user's text file is decoded."""

import codecs
import locale
import re
from pathlib import Path

from daq.errors import InputError

MAX_FILE_BYTES = 50_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_BINARY_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_UTF8_UNIT_SIGNS = [sign.encode() for sign in "µμΩ°"]
# The one character outside ASCII that changes a value is µ, and only the DOS code pages move it.
_DOS_MICRO_UNIT = re.compile(rb"(?<![A-Za-z])\xe6[AVWJs](?![A-Za-z])")
_WESTERN = ("Windows-1252", "Latin-1")
# Outside a comment. No Western word has four accents in a row, but Cyrillic or Chinese read as Western has.
_FOREIGN_WORD = re.compile(r"^[^#\n]*?[^\x00-\x7f\xa0]{4}", re.MULTILINE)
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path) -> str:
    """The file's text, with newlines as line ends."""
    text, encoding = decode(read_bytes(path), path)
    # A name from a plan goes into the record, where it could not be mended.
    if encoding in _WESTERN and (garbled := _FOREIGN_WORD.search(text)):
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError(f"{path}: line {line} is in a code page that is not known. Save the file as UTF-8")
    return text


def read_bytes(path: Path) -> bytes:
    """The file's contents, unless it is missing or past the limit of size."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it")
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded too.
            too_large = path.stat().st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and folder") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Check that it is the right file"
        )
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, str]:
    """The text that `data` holds, with newlines as line ends, and the name of its encoding."""
    encoding = encoding or _detect_encoding(data)
    try:
        text = _utf8(data) if encoding == "UTF-8" else data.decode(encoding)
    except LookupError:
        raise InputError(f'"{encoding}" is not a known encoding. Try utf-8, cp1252 or cp1251') from None
    except UnicodeError:
        raise InputError(f"{path} is not valid {encoding} text. Save it again as UTF-8") from None
    # Joining files leaves a byte-order mark in the middle.
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    start = text[:4096]
    if len(_BINARY_CHARACTER.findall(start)) > max(len(start) / 50, 2):
        raise InputError(f"{path} is not a text file. Check its name, or save it again as UTF-8 text")
    # A program that writes CRLF through Windows' text mode doubles the CR.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding


def printable(text: str) -> str:
    """Without the characters by which text from a file could steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start[1::2].count(0) > len(start) / 4:
        return "UTF-16-LE"
    if start[0::2].count(0) > len(start) / 4:
        return "UTF-16-BE"
    if _decodes(data, "UTF-8") or any(sign in data for sign in _UTF8_UNIT_SIGNS):
        return "UTF-8"
    if _DOS_MICRO_UNIT.search(data):
        return "CP437"
    # On Windows, a file with no mark is most likely in the computer's own code page.
    own = locale.getencoding()
    candidates = [own] if own.startswith("cp") and own != "cp1252" else []
    return next(encoding for encoding in (*candidates, *_WESTERN) if _decodes(data, encoding))


def _utf8(data: bytes) -> str:
    """A line that a Windows program added in its code page spoils nothing else."""
    text = data.decode("utf-8", "surrogateescape")
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
