"""Options that several commands share, declared once as the fields of a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from daq.config.options import Help, flag_name

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A session's record, or a table: CSV, text, xlsx, xls or ods.")
]


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of each dataclass parameter, and hands the command the filled dataclass."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += map(_as_option, inspect.signature(parameter.annotation).parameters.values())
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        filled = {
            name: group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**given, **filled)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _as_option(field: inspect.Parameter) -> inspect.Parameter:
    kind, note = get_args(field.annotation)
    if isinstance(note, Help):
        callback = _in_any_case if "|" in note.metavar and kind == str | None else None
        parser = share if kind == float | None else None
        note = typer.Option(
            flag_name(field.name), metavar=note.metavar, help=note.text, callback=callback, parser=parser
        )
    return field.replace(annotation=Annotated[kind, note])


def share(written: str | float) -> float:
    """An option takes a share as a plan does: 0.999, or 99.9 %."""
    from daq.config.loading import unquoted

    try:
        return float(unquoted(written))
    except ValueError:
        raise typer.BadParameter(f'"{written}" is no share. Write it as 0.95 or "95 %".') from None


def _in_any_case(choice: str | None) -> str | None:
    return choice and choice.lower()
