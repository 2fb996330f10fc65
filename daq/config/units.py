"""Quantities as people write them ("0.8 ms", "390 mA"), to and from SI values.

The expected unit is always known, so a short table is safer than a general parser, which
reads "5 min" as milli-inches and accepts any unit of the right dimension.
"""

import decimal
import math
import re
import unicodedata
from decimal import Decimal

from daq.errors import InputError

_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6}
_SPELLINGS = {
    "A": ["A"],
    "V": ["V"],
    "W": ["W"],
    "J": ["J"],
    "s": ["s", "sec"],
    "ohm": ["ohm", "ohms", "Ohm", "Ohms", "Ω"],
    "A/V": ["A/V"],
    "V/A": ["V/A"],
    "V/V": ["V/V"],
    "V/m": ["V/m"],
    "°C/W": ["°C/W", "K/W"],
    "J/°C": ["J/°C", "J/K"],
}
_UNITS: dict[str, tuple[str, Decimal]] = {
    prefix + spelling: (unit, Decimal(10) ** exponent)
    for unit, spellings in _SPELLINGS.items()
    for spelling in spellings
    for prefix, exponent in _PREFIXES.items()
} | {
    "min": ("s", Decimal(60)),
    "h": ("s", Decimal(3600)),
    "°C": ("°C", Decimal(1)),
    "degC": ("°C", Decimal(1)),
    "%": ("%", Decimal("0.01")),
}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)")
_TEMPERATURE = re.compile(r"(?:°|o|deg(?:rees?)?\.?)?\s*([CFK])", re.IGNORECASE)
# What each scale reads at 0 °C, and its degrees in one of Celsius.
_DEGREES = {"C": ("0", "1"), "F": ("32", "1.8"), "K": ("273.15", "1")}
_SHOWN_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M"}


def _normalise(text: str) -> str:
    # NFKC folds the two micro signs, the two ohm signs and no-break spaces into one of each.
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def look_up_unit(text: str) -> tuple[str, float] | None:
    """The SI unit and the factor that a unit such as "mA" stands for, if it is one."""
    found = _UNITS.get(_normalise(text))
    return None if found is None else (found[0], float(found[1]))


def split_quantity(text: str) -> tuple[float, str | None]:
    """The SI value and SI unit of a quantity. The unit is None for a bare number."""
    match = _QUANTITY.fullmatch(_normalise(text))
    if match is None:
        raise InputError(f'"{text}" is not a finite number with a unit, such as "390 mA"')
    number, spelling = match.groups()
    if spelling.startswith(","):
        raise InputError(f'"{text}" has a comma in its number. Write it with a decimal point')
    if spelling and spelling not in _UNITS:
        raise InputError(f'"{text}" has the unknown unit "{spelling}". Units keep their case, as in "390 mA"')
    unit, factor = _UNITS[spelling] if spelling else (None, Decimal(1))
    # Decimal keeps "0.8 ms" equal to "800 us", so that a value on a limit is not past it.
    value = float(Decimal(number) * factor)
    if not math.isfinite(value):
        raise InputError(f'"{text}" is too large to be a number')
    return value, unit


def parse_quantity(written: object, unit: str) -> float:
    """The SI value of a quantity that must carry `unit`, with any prefix."""
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise InputError(f'{written} is not a quantity. Write a number and its unit in quotes: "1 {unit}"')
    if unit == "°C" and (celsius := _celsius(str(written))) is not None:
        return celsius
    value, found = split_quantity(str(written))
    if found is None:
        raise InputError(
            f'{written} has no unit. Write it in quotes with its unit, such as "{written} {unit}"'
        )
    if found != unit:
        raise InputError(f'"{written}" is in {found}. Give it in {unit}')
    return value


def positive_quantity(flag: str, text: str, unit: str) -> float:
    """The value of an option."""
    try:
        value = parse_quantity(text, unit)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 1e-18 <= value <= 1e18:
        raise InputError(f'{flag} is "{text}". Give a value above zero, from 1e-18 to 1e18 {unit}')
    return value


def parse_temperature_difference(written: object) -> float:
    """A difference has no zero point: 9 °F is 5 °C."""
    difference_C = _celsius(str(written).removeprefix("±"), is_difference=True)
    return parse_quantity(written, "°C") if difference_C is None else difference_C


def _celsius(text: str, *, is_difference: bool = False) -> float | None:
    """From "22 C", "72 °F" or "295 K". None for anything else."""
    quantity = _QUANTITY.fullmatch(_normalise(text).replace("–", "-"))
    if not (quantity and (scale := _TEMPERATURE.fullmatch(quantity[2]))):
        return None
    zero, degrees = map(Decimal, _DEGREES[scale[1].upper()])
    celsius = float((Decimal(quantity[1]) - (0 if is_difference else zero)) / degrees)
    return celsius if math.isfinite(celsius) else None


def to_figures(value: float, digits: int, side: int = 0) -> float:
    """Rounded to the nearest or, for a bound, to its `side`: −1 is down, and 1 is up."""
    rounding = {-1: decimal.ROUND_FLOOR, 0: decimal.ROUND_HALF_EVEN, 1: decimal.ROUND_CEILING}[side]
    return float(decimal.Context(digits, rounding).create_decimal(f"{value:.14g}"))


def figures_for(value: float, step: float, fewest: int = 3, most: int = 12) -> int:
    """How many figures of a value reach down to the first figure of `step`."""
    if not (value and 0 < step < math.inf and math.isfinite(value)):
        return fewest
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(step)) + 1, fewest), most)


def format_bound(value: float | None, unit: str | None, side: int, limit: float | None = None) -> str:
    """Three figures, rounded so as to claim no more than was shown. More, if that would pass the `limit`."""
    if value is None or not math.isfinite(value):
        return "–"
    for digits in range(3, 7):
        shown = to_figures(value, digits, side)
        if limit is None or (side * shown <= side * limit) == (side * value <= side * limit):
            break
    return format_quantity(shown, unit, digits)


def format_quantity(value: float | None, unit: str | None, digits: int = 4) -> str:
    """A value with the prefix that reads best, or a dash if there is none."""
    if value is None or not math.isfinite(value):
        return "–"
    value = float(f"{value:.{digits}g}")
    if not unit:
        return f"{value:g}"
    if unit == "s" and value >= 120:
        return f"{value / 60:.{digits}g} min"
    if unit == "%":
        return f"{value * 100:.{digits}g} %"
    exponent = 0
    if value and unit in _SPELLINGS and unit != "°C/W":
        exponent = min(max(3 * math.floor(math.log10(abs(value)) / 3), -12), 6)
    shown_unit = "Ω" if unit == "ohm" else unit
    return f"{value / 10**exponent:g} {_SHOWN_PREFIXES[exponent]}{shown_unit}"


def degrees(temperature_C: float) -> str:
    return f"{round(temperature_C, 1) + 0:g} °C".replace("-", "−")


def percent(fraction: float) -> str:
    return f"{fraction * 100:.10g} %"
