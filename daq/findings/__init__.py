"""What an analysis found, in the one form that the terminal, JSON, MQTT and the report all show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from daq.plots import Plot


@dataclass(frozen=True)
class Table:
    """One that `is_working` belongs to the method: a terminal shows it on request, and a report always."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_working: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class Findings:
    """The `sentence` is the result in full, fit to be quoted. A person is told the `answer` first."""

    sentence: str
    method: str
    values: Mapping[str, Any]
    tables: Sequence[Table] = field(default_factory=tuple)
    plots: Sequence[Plot] = field(default_factory=tuple)
    warnings: Sequence[str] = field(default_factory=tuple)
    # Where the data speak against the result. They are warnings too, and are shown before all else.
    notices: Sequence[str] = field(default_factory=tuple, kw_only=True)
    # The result for a reader who is no statistician, unless the sentence is that already.
    in_plain_words: str = field(default="", kw_only=True)

    @property
    def answer(self) -> str:
        return self.in_plain_words or self.statement

    @property
    def statement(self) -> str:
        """The sentence, less the notices that open it."""
        rest = self.sentence
        for notice in self.notices:
            rest = rest.removeprefix(notice).lstrip()
        return rest

    @property
    def further_warnings(self) -> list[str]:
        """Those that neither a notice nor the answer has said."""
        told = [*self.notices, self.answer]
        return once_each(each for each in self.warnings if not any(each in text for text in told))


def once_each(warnings: Iterable[str]) -> list[str]:
    """The same sentence about several sources, "A: Text" and "B: Text", becomes "A and B: Text"."""
    sources: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        source, _, text = warning.partition(": ")
        if text[:1].isupper():
            sources.setdefault(text, []).append(source)
        else:
            sources.setdefault(warning, [])
    return [f"{' and '.join(names)}: {text}" if names else text for text, names in sources.items()]
