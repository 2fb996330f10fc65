"""What the analysis of a go/no-go test returns. The fields are those of `daq analyze --json`."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Limit:
    """The no-fire or the all-fire level, in the stimulus's own unit. A value that does not exist is None.

    With no finite `bound`, `note` says why, and `more_devices` would likely give one. With one, they would
    likely bring it closer to the estimate by the share `narrower_by`. A test with a dud has no all-fire
    `bound`, and `bridge_bound` then bounds the level that opens the bridge.
    """

    estimate: float | None
    bound: float | None
    method: str
    wald: float | None
    fieller: float | None
    lr: float | None
    note: str | None = None
    more_devices: int | None = None
    narrower_by: float | None = None
    bridge_bound: float | None = None

    @property
    def threshold_bound(self) -> float | None:
        """The bound on the fitted curve's point, whether or not a dud keeps it from being claimed."""
        return self.bridge_bound if self.bound is None else self.bound


@dataclass(frozen=True)
class Interval:
    """A level in the stimulus's own unit. Each end is a one-sided bound at the stated confidence."""

    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Analysis:
    """`mu` and `sigma` are on the analysis scale. Without them, `reason` says why and what to test next.

    `bracket` is the highest no-fire and the lowest fire, where those do not overlap. `notices` are the
    first of the `warnings`: where the data speak against the result. `outlook` says what more devices would
    bring. `duds` are not among the `n` devices, and with any, `count_reliability` is all that is shown.
    """

    n: int
    fires: int
    overlap: str
    mu: float | None
    sigma: float | None
    warnings: list[str]
    no_fire: Limit
    all_fire: Limit
    scale: str
    link: str
    reliability: float
    confidence: float
    median: Interval
    reason: str | None
    bracket: tuple[float, float] | None
    notices: list[str] = field(default_factory=list)
    outlook: str | None = None
    duds: int = 0
    count_reliability: float | None = None
