"""What a design's own file defines: its settings, and its rule for the next level of many tests at once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar

from daq.designs.axis import Axis
from daq.errors import InputError
from daq.stats.links import Array
from daq.stats.shots import Shots

# A level is given in the stimulus's own unit, and reaches the rule on the analysis scale.
Level = Annotated[float, "level"]
# A spread is a positive distance on the analysis scale.
Spread = Annotated[float, "spread"]
# A duration is in seconds.
Duration = Annotated[float, "duration"]


@dataclass(frozen=True)
class Guess:
    """What the settings say of the lot, on the analysis scale: μ between low and high, and σ near sigma."""

    low: float
    high: float
    sigma: float


class Rule(ABC):
    """A subclass is a dataclass of its settings. One instance follows one batch of tests, shot by shot.

    `observe` is called after every shot, and `propose` only when a level is wanted, so whatever a rule
    must remember belongs in `observe`.
    """

    axis: Axis
    seed: int
    # Whether the levels depend on the results, and so whether their order matters.
    adapts: ClassVar[bool] = True
    # The scale on which it works whatever the scale of its settings, if it has one.
    own_scale: ClassVar[str | None] = None

    @property
    @abstractmethod
    def guess(self) -> Guess: ...

    @property
    def reach(self) -> tuple[float, float]:
        """The lowest and highest level that the rule can ask for."""
        return self.axis.limits

    def begin(self, tests: int) -> None:  # noqa: B027
        """Set up what the rule remembers."""

    def observe(self, shots: Shots) -> None:  # noqa: B027
        """Take note of the last shot."""

    @abstractmethod
    def propose(self, shots: Shots) -> Array:
        """The next level of each test, before limits and rounding."""


def require_order(low: float, high: float) -> None:
    if low >= high:
        raise InputError(
            "low must be below high. They are the limits between which you expect the 50 % level"
        )
