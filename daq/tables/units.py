"""Units as headers and cells spell them: "Level (mA)", "WIDTH_MS", "390 milliamps"."""

import re
import unicodedata
from functools import lru_cache

from daq.config.units import look_up_unit
from daq.errors import InputError
from daq.tables.model import Unit

_PREFIXES = {"": "", "p": "p", "n": "n", "u": "µ", "μ": "µ", "m": "m", "k": "k"}
_PREFIX_WORDS = {"": "", "nano": "n", "micro": "µ", "milli": "m", "kilo": "k"}
_SYMBOLS = {"a": "A", "v": "V", "w": "W", "j": "J", "s": "s", "sec": "s", "ohm": "Ω", "ohms": "Ω", "ω": "Ω"}
_WORDS = {"amp": "A", "ampere": "A", "volt": "V", "watt": "W", "joule": "J", "second": "s"}
_SPELLINGS = {
    prefix + spelling: shown_prefix + symbol
    for prefix, shown_prefix in (_PREFIXES | _PREFIX_WORDS).items()
    for spelling, symbol in (_SYMBOLS | _WORDS | {f"{word}s": unit for word, unit in _WORDS.items()}).items()
    # These are more often a pressure, a postscript, a pulse width and "versus".
    if prefix + spelling not in ("pa", "ps", "pw", "vs")
} | {"v/m": "V/m", "kv/m": "kV/m"}
# Stimuli of other sensitivity tests, whose numbers are used as they are written.
_OTHER_UNIT = re.compile(r"[cm]?m|in|ft|k?g|k?n|[kmg]?pa|psi|m?bar|dbm?|°[cf]|%", re.IGNORECASE)

_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]\s*(?:in\s+)?([^()\[\]{}]+?)\s*[)\]}]\s*(.*)")
_SUFFIXED = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,.-]+)([^\s_/,.-]+(?:/m)?)")
# Programs that respell headings turn current_mA into "Current M A" or "current_m_a".
_SPLIT_PREFIX = re.compile(r"(?<=[\s_])([muµμk])[\s_](?=[avwjs]$)", re.IGNORECASE)
_CAMEL_CASE = re.compile(r"(level|current|voltage|power|energy|width|resistance)(\w+)", re.IGNORECASE)


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, in any letter case. A capital M is milli: no initiator takes a mega-."""
    text = unicodedata.normalize("NFKC", text).replace(" ", "")
    text = re.sub(r"(?<=[AVWavw])(?i:rms|dc|peak|pk)$", "", text)
    symbol = _SPELLINGS.get(text.lower())
    if symbol and (found := look_up_unit(symbol)):
        return Unit(symbol, *found, guessed_milli=text.startswith("M") and len(text) == 2)
    return Unit(text, None, 1.0) if _OTHER_UNIT.fullmatch(text) else None


def unit_option(text: str | None, option: str) -> Unit | None:
    """The unit that a user gave, whose capital M is mega."""
    if text is None:
        return None
    found = look_up_unit(text)
    if unit := Unit(text.strip(), *found) if found else parse_unit(text):
        return unit
    raise InputError(f'{option} "{text}" is not a known unit. Give one such as mA, V, W, mJ or ms')


def split_heading(heading: str) -> tuple[str, Unit | None]:
    """A column's name without its unit, and that unit."""
    heading = _SPLIT_PREFIX.sub(r"\1", heading)
    if (match := _BRACKETED.fullmatch(heading)) and (unit := parse_unit(match[2])):
        return f"{match[1]} {match[3]}".strip(), unit
    for pattern in (_SUFFIXED, _CAMEL_CASE):
        if (match := pattern.fullmatch(heading)) and (unit := parse_unit(match[2])) and unit.si:
            return match[1], unit
    if (unit := parse_unit(heading)) and unit.si and (len(heading) > 1 or heading in "AVWJ"):
        return "", unit
    # "Current (mA) set" is caught above; this is "current_mA_set".
    first, *others = re.split(r"[\s_]+", heading)
    for word in others:
        if (unit := parse_unit(word)) and unit.si:
            return " ".join([first, *(other for other in others if other != word)]), unit
    return heading, None


def bracketed_text(heading: str) -> str | None:
    """What stands where a unit would, known or not."""
    match = _BRACKETED.fullmatch(heading)
    return match[2] if match else None
