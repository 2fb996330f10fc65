"""Einbinder's one-shot transformed response design (1974)."""

from dataclasses import dataclass

import numpy as np

from daq.designs.langlie import Langlie
from daq.errors import InputError
from daq.stats.checks import check_count
from daq.stats.links import Array
from daq.stats.shots import Shots


@dataclass
class Ostr(Langlie):
    """Langlie's rule, moving down only after k fires in a row. It settles where p = 0.5^(1/k).

    With the target "no-fire" it is the mirror image, and settles at 1 − p.
    """

    k: int = 2
    target: str = "all-fire"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("k", self.k)
        if self.target not in ("no-fire", "all-fire"):
            raise InputError(f'target is "{self.target}". For this design choose no-fire or all-fire')

    def begin(self, tests: int) -> None:
        self._in_a_row = np.zeros(tests)
        self._moves: list[Array] = []
        self._next = np.full(tests, (self.low + self.high) / 2)

    def observe(self, shots: Shots) -> None:
        counted = 1.0 if self.target == "all-fire" else -1.0
        self._in_a_row = np.where(shots.sign[-1] == counted, self._in_a_row + 1, 0)
        stay = self._in_a_row % self.k != 0
        self._moves.append(np.where(stay, 0.0, shots.sign[-1]))
        same = self.axis.as_asked(shots.x[-1], self._next)
        self._next = np.where(stay, same, self._average(shots.x, np.array(self._moves)))

    def propose(self, shots: Shots) -> Array:
        return self._next
