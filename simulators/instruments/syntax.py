"""SCPI's grammar: joined commands, short and long keywords, optional nodes and parameters."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

ERROR_TEXTS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -400: "Query error",
    112: "Channel list: channel number out of range",
    514: "Command allowed only with RS-232",
    521: "Input buffer overflow",
    550: "Command not allowed in local",
}

_UNIT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_PARAMETER = re.compile(r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^,])+""")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?)\s*([A-Z]*)", re.ASCII)
_SUFFIXES = {
    **dict.fromkeys(["", "V", "VPP", "S", "HZ", "A", "OHM"], 1.0),
    **dict.fromkeys(["MV", "MVPP", "MS", "MA"], 1e-3),
    **{"US": 1e-6, "NS": 1e-9, "KHZ": 1e3, "MHZ": 1e6, "KOHM": 1e3},
}


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Unit(NamedTuple):
    """One command of a message, with its header completed from the root."""

    nodes: tuple[str, ...]
    is_query: bool
    parameters: tuple[str, ...]
    text: str


@lru_cache(maxsize=64)
def parse_message(message: str) -> list[Unit]:
    units: list[Unit] = []
    branch: tuple[str, ...] = ()
    for text in filter(str.strip, _UNIT.findall(message)):
        header, *rest = text.split(None, 1)
        nodes = tuple(header.upper().removeprefix(":").removesuffix("?").split(":"))
        if not nodes[0].startswith("*"):
            nodes = nodes if header.startswith(":") else branch + nodes
            branch = nodes[:-1]
        parameters = tuple(each.strip() for each in _PARAMETER.findall("".join(rest)))
        whole = f"{':'.join(nodes)}{'?' * header.endswith('?')} {','.join(parameters)}".strip()
        units.append(Unit(nodes, header.endswith("?"), parameters, whole))
    return units


def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


@cache
def node_name(keyword: str) -> str:
    return short_form(keyword).removesuffix("1")


@cache
def spellings(keyword: str) -> frozenset[str]:
    """`CHANnel1` may be written CHAN1 or CHANNEL1, and a suffix of 1 may be left out."""
    forms = {short_form(keyword), keyword.upper()}
    return frozenset(forms | {form[:-1] for form in forms if re.search(r"\D1$", form)})


@cache
def expand(pattern: str) -> list[tuple[str, ...]]:
    """Each path of keywords that a pattern such as `[SENSe:]VOLTage[:DC]` stands for."""
    nodes = re.findall(r"(\[?):?([*\w]+)", pattern)
    choices = [[(keyword,), ()] if optional else [(keyword,)] for optional, keyword in nodes]
    return [tuple(itertools.chain(*path)) for path in itertools.product(*choices)]


def only(parameters: Sequence[str]) -> str:
    if len(parameters) != 1:
        raise ScpiError(-108 if parameters else -109)
    return parameters[0]


def keyword_in(text: str, keywords: Sequence[str]) -> str:
    for keyword in keywords:
        if text.upper() in spellings(keyword):
            return short_form(keyword)
    raise ScpiError(-224)


def flag_in(text: str) -> bool:
    return keyword_in(text, ("ON", "OFF", "1", "0")) in ("ON", "1")


def number_in(text: str, low: float, high: float) -> float:
    """The limits only give MIN and MAX their values."""
    text = text.upper()
    if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
        return low if text.startswith("MIN") else high
    if not (match := _NUMBER.fullmatch(text)) or match[2] not in _SUFFIXES:
        raise ScpiError(-104)
    return float(match[1]) * _SUFFIXES[match[2]]


def channels_in(text: str) -> Iterator[int]:
    if not re.fullmatch(r"\(@\d{3}(:\d{3})?(,\d{3}(:\d{3})?)*\)", text := text.replace(" ", "")):
        raise ScpiError(-102)
    for run in text[2:-1].split(","):
        yield from range(int(run[:3]), int(run[-3:]) + 1)
