"""The times to function in a user's table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.errors import InputError
from daq.stats.links import Array
from daq.tables import GoNoGoTable, Reading
from daq.tables.units import split_heading


def times_of(table: GoNoGoTable, path: Path) -> Array:
    """Each fire's time to function, and NaN for the rest."""
    fired = table.fired > 0
    if table.trials is not None:
        raise InputError(f"{path} has groups of devices. A timed test needs a row for each, with its time")
    if table.times_s is None:
        if not fired.any():
            return np.full(len(fired), np.nan)
        raise InputError(f"{path} {_why_no_times(table.reading)}")
    # A survivor's cell may hold a zero, or how long it was watched.
    is_odd = np.where(fired, table.times_s <= 0, table.times_s > 0)
    is_odd &= fired | (table.times_s < 0.9 * np.nanmax(table.times_s, initial=0))
    if is_odd.any():
        row = int(is_odd.argmax())
        problem = "a fire's time to function is not above zero" if fired[row] else "a no-fire has a time"
        raise InputError(f"{path}: line {table.lines[row]}: {problem}. Correct the row, or empty that cell")
    return np.where(fired, table.times_s, np.nan)


def _why_no_times(reading: Reading) -> str:
    headed = [label for label, held in reading.unused.items() if held == "times to function"]
    if len(headed) == 1:
        return f'gives no unit for "{headed[0]}". Put it in the heading, as in "{headed[0]} (ms)"'
    labels = headed or [label for label, held in reading.unused.items() if held != "ignored on request"]
    timelike = [label for label in labels if (unit := split_heading(label)[1]) and unit.si == "s"]
    if choices := " or ".join(f'--time-column "{label}"' for label in timelike):
        return f"does not make plain which column holds the times to function. Give {choices}"
    return (
        'has no column of times to function. Head one so, with its unit, as in "Time to function (ms)", or '
        "name it with --time-column"
    )


def require_a_held_level(unit: str | None) -> None:
    if unit == "J":
        raise InputError(
            "A timed test holds a current or a power, and these levels are energies, which depend on how "
            "long the pulse ran. Give each as a power: the pulse's energy over its width"
        )


def pulse_of(table: GoNoGoTable) -> float | None:
    """How long the pulses lasted, by the table's widths or by the time for which survivors were watched."""
    watched_s = (
        np.empty(0) if table.times_s is None else table.times_s[(table.fired == 0) & (table.times_s > 0)]
    )
    return table.conditions.width_s or (float(watched_s.min()) if len(watched_s) else None)


def reading_with_times(table: GoNoGoTable) -> Reading:
    """The reader lists the times among the columns that are not fitted."""
    reading, column = table.reading, table.time_column
    unused = {label: held for label, held in reading.unused.items() if label != column}
    return replace(reading, columns=reading.columns | ({"times": column} if column else {}), unused=unused)
