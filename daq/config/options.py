"""The choices that go with a record or a table. Each field is an option of the commands."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, NamedTuple

_TAILS = "no-fire|all-fire|both"


class Help(NamedTuple):
    metavar: str
    text: str


def given(flags: Any) -> dict[str, Any]:
    """The options of a group that the user gave."""
    values = {field.name: getattr(flags, field.name) for field in fields(flags)}
    return {name: value for name, value in values.items() if value is not None}


def flag_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True)
class ReadFlags:
    level_column: Annotated[str | None, Help("COLUMN", "The levels' column: its name or number.")] = None
    result_column: Annotated[str | None, Help("COLUMN", "The results' column, or the fires'.")] = None
    trials_column: Annotated[str | None, Help("COLUMN", "The trials' column, in a grouped table.")] = None
    fire_mark: Annotated[str | None, Help("MARK", "The result that stands for a fire.")] = None
    unit: Annotated[str | None, Help("UNIT", "The unit of bare levels, such as mA.")] = None
    decimal: Annotated[str | None, Help("point|comma", "The decimal mark.")] = None
    sheet: Annotated[str | None, Help("NAME", "The sheet of a workbook.")] = None
    encoding: Annotated[str | None, Help("NAME", "The text's encoding, such as cp1251.")] = None
    no_fires_column: Annotated[str | None, Help("COLUMN", "The no-fires' column, in a grouped table.")] = None
    count_column: Annotated[str | None, Help("COLUMN", "It counts the devices with its row's result.")] = None
    time_column: Annotated[str | None, Help("COLUMN", "The column of the times to function.")] = None
    ignore_column: Annotated[
        list[str] | None, Help("COLUMN", "A column that has no bearing. May be repeated.")
    ] = None
    group_column: Annotated[
        list[str] | None, Help("COLUMN", "A column of lots or conditions. May be repeated.")
    ] = None
    group: Annotated[str | None, Help("NAME", "Read only this lot, width or temperature.")] = None


@dataclass(frozen=True)
class ModelFlags:
    """None leaves the choice to a record's plan, and then to the default."""

    scale: Annotated[
        str | None, Help("linear|log10", "The scale of the fit. [default: the design's, else linear]")
    ] = None
    link: Annotated[str | None, Help("probit|logit|weibull", "The curve's shape. [default: probit]")] = None
    reliability: Annotated[
        float | None, Help("R", "Of the no-fire and all-fire levels. [default: the plan's, else 0.999]")
    ] = None
    confidence: Annotated[
        float | None, Help("C", "Of each one-sided bound. [default: the plan's, else 0.95]")
    ] = None
    exclude: Annotated[list[str] | None, Help("DEVICES", "Leave these out, as in 15,67 or 9-15.")] = None


@dataclass(frozen=True)
class WidthPowerFlags:
    width_column: Annotated[str | None, Help("COLUMN", "Width/power: the widths' column.")] = None
    power_column: Annotated[str | None, Help("COLUMN", "Width/power: the powers' column.")] = None
    width_unit: Annotated[str | None, Help("UNIT", "Width/power: the unit of bare widths.")] = None
    power_unit: Annotated[str | None, Help("UNIT", "Width/power: the unit of bare powers.")] = None
    time_constant: Annotated[
        str | None, Help("TIME", "Width/power: the lot's longest τ. Pulses over τ/20 are flagged.")
    ] = None
    min_width: Annotated[str | None, Help("TIME", "Width/power: flag shorter pulses.")] = None
    max_power: Annotated[str | None, Help("POWER", "Width/power: flag stronger pulses.")] = None
    sides: Annotated[int | None, Help("1|2", "Width/power: one- or two-sided limits. [default: 1]")] = None


@dataclass(frozen=True)
class DesignFlags:
    """A bare level or spread is in the unit that the file is written in."""

    design: Annotated[
        str | None,
        Help(
            "NAME",
            "The rule that chooses the levels: neyer, bayes, timed, bruceton, langlie, probit, "
            "robbins-monro, ostr or 3pod.",
        ),
    ] = None
    low: Annotated[str | None, Help("LEVEL", 'Lower limit on the 50 % level, such as "300 mA".')] = None
    high: Annotated[str | None, Help("LEVEL", "Upper limit on the 50 % level.")] = None
    sigma_guess: Annotated[str | None, Help("SPREAD", "A guess of the spread σ; on log10, in decades.")] = (
        None
    )
    start: Annotated[str | None, Help("LEVEL", "Bruceton, Robbins–Monro: the first level.")] = None
    step: Annotated[
        str | None, Help("SPREAD", "Bruceton, Robbins–Monro: the step; on log10, in decades.")
    ] = None
    target: Annotated[str | None, Help(_TAILS, "Bayes, OSTR (not both): the level to aim at.")] = None
    p: Annotated[str | None, Help("SHARE", "3pod, Robbins–Monro: the point to approach.")] = None
    n1: Annotated[str | None, Help("COUNT", "3pod: the shots before it approaches p.")] = None
    k: Annotated[str | None, Help("COUNT", "OSTR: the like results that make a move.")] = None
    points: Annotated[str | None, Help("COUNT", "Probit: how many levels.")] = None
    minimum: Annotated[str | None, Help("LEVEL", "The lowest level that can be applied.")] = None
    maximum: Annotated[str | None, Help("LEVEL", "The highest level that can be applied.")] = None
    resolution: Annotated[str | None, Help("LEVEL", "Levels are multiples of this.")] = None
    seed: Annotated[str | None, Help("N", "Of the probit design's order. [default: 0]")] = None
    stop_within: Annotated[
        str | None, Help("SHARE", "The test stops once a bound is within this share of its estimate.")
    ] = None
    stop_target: Annotated[str | None, Help(_TAILS, "The bound that stops it. [default: both]")] = None
    min_devices: Annotated[str | None, Help("COUNT", "The fewest devices at which it may stop.")] = None
    max_devices: Annotated[str | None, Help("COUNT", "The devices at which it stops in any case.")] = None
    timed: Annotated[bool | None, Help("", "Bound the all-fire level from the times to function.")] = None
    width: Annotated[str | None, Help("TIME", 'Timed: the time allowed to function, such as "2 ms".')] = None
    pulse: Annotated[str | None, Help("TIME", "Timed: how long the pulses lasted.")] = None
    time_resolution: Annotated[str | None, Help("TIME", "Timed: the step of the clock.")] = None
