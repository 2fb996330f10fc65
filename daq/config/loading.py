"""Reads TOML into a model, and words each mistake as the file, the key and the fix."""

import copy
import difflib
import re
import tomllib
import typing
from decimal import Decimal
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from daq.errors import InputError

FILE_FORMAT = 1

Model = TypeVar("Model", bound=BaseModel)


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        # Text that was pasted from a page has spaces that look plain, and that TOML refuses.
        table = tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source}: {error}. Write each line as key = value, with text and quantities in straight "
            'quotes, such as width = "2 ms".'
        ) from None
    if str(version := table.pop("format", FILE_FORMAT)) != str(FILE_FORMAT):
        raise InputError(
            f"{source}: format: {version!r} is unknown. This eed-daq reads format = {FILE_FORMAT}."
        )
    return table


def validate(model: type[Model], table: dict[str, Any], source: object) -> Model:
    try:
        return read_as(model, table)
    except ValidationError as error:
        raise refusal(source, [describe(model, mistake) for mistake in error.errors()]) from None


def read_as(model: type[Model], table: dict[str, Any]) -> Model:
    """Takes a choice in any case, a number, true or false in quotes, and a name that is a whole number."""
    table = copy.deepcopy(table)
    while True:
        try:
            return model.model_validate(table)
        except ValidationError as error:
            if not sum(_respell(table, mistake) for mistake in error.errors()):
                raise


def _respell(table: dict[str, Any], mistake: ErrorDetails) -> bool:
    """Mends the table in place, if only the spelling is at fault."""
    written, path = mistake["input"], mistake["loc"]
    match mistake["type"]:
        case "literal_error":
            meant = as_listed(unquoted(written), re.findall(r"'([^']*)'", mistake["ctx"]["expected"]))
        case "int_type" | "float_type" | "bool_type":
            meant = unquoted(written)
        case "string_type" if type(written) is int:
            meant = str(written)
        case _:
            return False
    if meant is written or meant == written:
        return False
    is_key = path[-1] == "[key]"
    *above, last = path[:-1] if is_key else path
    try:
        holder: Any = table
        for part in above:
            holder = holder[part]
        if is_key and meant not in holder:
            holder[meant] = holder.pop(last)
        elif holder[last] == written:
            holder[last] = meant
        else:
            return False
    except (LookupError, TypeError):  # The value is not in the file, but was made from one that is.
        return False
    return True


def as_listed(written: Any, choices: typing.Iterable[str]) -> Any:
    """The choice that differs from what was written only in case, or else what was written."""
    choices = list(choices)
    if not isinstance(written, str) or written in choices:
        return written
    return next((each for each in choices if each.casefold() == written.strip().casefold()), written)


def unquoted(written: Any) -> Any:
    """A number, a percentage, true or false that was written as text. Anything else is left as it is."""
    text = written.strip().lower() if isinstance(written, str) else ""
    if text in ("true", "false"):
        return text == "true"
    if re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        return int(text)
    # Only after a zero is a comma sure to be a decimal mark.
    if match := re.fullmatch(r"([-+]?(?:[0-9]*\.?|0,)[0-9]{1,30}(?:e[-+]?[0-9]{1,3})?)\s*(%?)", text):
        return float(Decimal(match[1].replace(",", ".")) / (100 if match[2] else 1))
    return written


def refusal(source: object, mistakes: list[str]) -> InputError:
    return InputError(
        "\n".join(f"{source}: {mistake.rstrip('.')}." for mistake in mistakes).replace("?.", "?")
    )


def choose_from(written: object, choices: typing.Iterable[str]) -> str:
    """The fix for a name that is not one of `choices`."""
    choices = list(choices)
    close = difflib.get_close_matches(str(written).lower(), choices, n=1)
    return f'Did you mean "{close[0]}"?' if close else f"Use one of: {', '.join(choices)}"


def describe(model: type[BaseModel], mistake: ErrorDetails) -> str:
    """One mistake, as "key: problem. Fix"."""
    path = mistake["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    match mistake["type"]:
        case "extra_forbidden":
            problem = f"unknown key. {choose_from(path[-1], _keys_at(model, path[:-1]))}"
        case "missing":
            problem = "missing. Add it; the files that daq init writes show an example"
        case "value_error":
            problem = str(mistake["ctx"]["error"])
        case "model_type" | "dict_type":
            problem = f"should be a table. Start it with a line [{key}]"
        case _:
            problem = mistake["msg"].replace("Input should", f"is {mistake['input']!r}, and should", 1)
    return f"{key}: {problem}" if key else problem


def _keys_at(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    types = {field.alias or name: field.annotation for name, field in model.model_fields.items()}
    if not path:
        return list(types)
    annotation = types[str(path[0])]
    if typing.get_origin(annotation) is dict:
        path = path[1:]
    candidates = typing.get_args(annotation) or (annotation,)
    inner = next(kind for kind in candidates if isinstance(kind, type) and issubclass(kind, BaseModel))
    return _keys_at(inner, path[1:])
