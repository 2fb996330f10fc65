"""What an analysis found, in the one form that the terminal, JSON, MQTT and the report all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from daq.plots import Plot


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Findings:
    sentence: str
    method: str
    values: Mapping[str, Any]
    tables: Sequence[Table] = field(default_factory=tuple)
    plots: Sequence[Plot] = field(default_factory=tuple)
    warnings: Sequence[str] = field(default_factory=tuple)
    # Where the data speak against the result. They are warnings too, and are shown before all else.
    notices: Sequence[str] = field(default_factory=tuple, kw_only=True)
