"""A history as plain data, and how Hypothesis draws one. Simpler choices come first, for the shrinker."""

from typing import NamedTuple

from hypothesis import strategies as st

from benchmarks.histories.world import KINDS


def _without_defaults(self):
    changed = [
        f"{name}={value!r}"
        for name, value in self._asdict().items()
        if value != self._field_defaults.get(name)
    ]
    return f"{type(self).__name__}({', '.join(changed)})"


class Plan(NamedTuple):
    procedure: str = "acceptance"
    devices: int = 1
    first_position: int = 1
    allowed_failures: int = 0
    # An acceptance then gives a whole load its dwells first.
    fires_cold: bool = False

    __repr__ = _without_defaults


class Act(NamedTuple):
    """It comes `turns` of the event loop after the next `cue`, or once there is nothing left to wait for."""

    what: str
    cue: str = "now"
    turns: int = 0

    __repr__ = _without_defaults


class History(NamedTuple):
    """Between its acts the operator gets on with the plans, and after the last, sees them all to an end."""

    plans: tuple[Plan, ...] = (Plan(),)
    acts: tuple[Act, ...] = ()
    # The first devices that are loaded. The rest are good.
    lot: tuple[str, ...] = ()
    # One position is a single chamber.
    positions: int = 4
    gain: float = 1.0
    has_sensor: bool = True
    # Whether the operator queues every plan at once, and opens the door without waiting for "safe".
    is_hasty: bool = False
    slow: str = "nothing"

    __repr__ = _without_defaults


_FAULTS = [
    *(f"fail {role} {how}" for role in ("meter", "scope", "generator") for how in ("dead", "hangs", "mute")),
    *(f"fail {role} {how}" for role in ("amplifier", "selector", "interlock") for how in ("dead", "hangs")),
    "fail scope blind",
    "fail disk full",
    "weld",
]
# Each row is as likely as any other.
ACTS = [
    ["abort"],
    ["kill"],
    ["pause"],
    ["open_door", "turn_key"],
    ["reload"],
    ["correct"],
    ["submit", "switch_session"],
    ["copy", "resume_copy"],
    ["resume_copy", "switch_session"],
    ["kill; lose_state", "lose_state", "kill; respell"],
    ["suspend stopped", "suspend asleep", "suspend briefly"],
    ["drift 0.977", "drift 1.023", "drift 0.9", "drift 1.1"],
    ["arm", "terminate", "swap generator", "swap selector", "kill; swap generator"],
    _FAULTS,
    _FAULTS,
]
# A stimulus to a device, the operator's word, or an event that reaches the disk.
CUES = [
    "now",
    "pulse",
    "dwell",
    "trigger",
    "confirm",
    "shot",
    "disarmed",
    "intent",
    "armed",
    "session_finished",
]

_plans = st.builds(
    Plan,
    st.sampled_from(["acceptance", "go-no-go", "acceptance", "go-no-go", "pulse-train"]),
    st.sampled_from([1, 1, 1, 2, 2, 3]),
    st.sampled_from([1, 1, 2, 3]),
    st.sampled_from([0, 0, 0, 1]),
    st.sampled_from([False, False, False, True]),
)
_acts = st.builds(
    Act,
    st.sampled_from([None, *(row[each % len(row)] for row in ACTS for each in range(len(_FAULTS)))]),
    st.sampled_from([*CUES, "now", "pulse"]),
    st.sampled_from([*range(12), *range(48)]),
)
histories = st.builds(
    History,
    st.tuples(_plans) | st.tuples(_plans, _plans),
    # Hypothesis favours short lists, so it gets a least length, and can shrink an act to nothing instead.
    st.lists(_acts, min_size=2, max_size=7).map(lambda acts: tuple(act for act in acts if act.what)),
    st.lists(st.sampled_from(list(KINDS)), max_size=3).map(tuple),
    st.sampled_from([4, 4, 2, 1]),
    st.sampled_from([1.0, 1.0, 0.977, 1.023]),
    st.sampled_from([True, True, True, False]),
    st.booleans(),
    st.sampled_from(["nothing", "journal", "threads"]),
)
