"""What one seed does to one session."""

import random
from dataclasses import dataclass, field
from typing import Any

from simulators.fault_kinds import KINDS

# A slow clock, so that five time constants are longer than the bench needs between two pulses.
BENCH = {
    "clock_speed": 15,
    "misfire_wait": "3 s",
    "vent_time": "0 s",
    "web": None,
    "simulation.fault_duration": "0.8 s",
    **{
        f"{role}.timeout": "0.4 s"
        for role in ("generator", "amplifier", "meter", "scope", "selector", "interlock")
    },
}
_COARSE_STEPS = {"steps.start": "6 mJ", "steps.step": "3 mJ"}
# Short versions of the example plans: the changes, and the number of devices.
PLANS: dict[str, tuple[dict[str, Any], int]] = {
    "neyer": ({"test.devices": 6}, 6),
    "bruceton": ({"test.devices": 6}, 6),
    "dwell": ({"test.devices": 4, "test.width": "1 s"}, 4),
    "ramp": ({"test.devices": 2, "test.rise_time": "6 s"}, 2),
    "pulse-train": ({"test.devices": 3, **_COARSE_STEPS}, 3),
    "width-power": (
        {"test.widths": ["0.8 ms"], "test.powers": ["26 W"], "test.devices_per_group": 1, **_COARSE_STEPS},
        2,
    ),
    "acceptance": ({"test.devices": 3, "test.allowed_failures": 2, "no_fire.dwell": "1 s"}, 3),
}
BLOWS = ("kill", "kill", "kill", "kill", "door", "key", "SIGINT", "SIGTERM", "SIGHUP")
_COMMANDS_IN_RUN = 1800


@dataclass(frozen=True)
class Blow:
    """Strikes `delay_s` after the simulators have heard `after` commands that hold `cue`."""

    kind: str
    after: int
    delay_s: float = 0.0
    cue: str = ""


@dataclass(frozen=True)
class Scenario:
    """There is one blow for each of the first runs. `sabotage` names a function that breaks the product."""

    seed: int
    plan: str
    plan_changes: dict[str, Any]
    faults: tuple[str, ...] = ()
    blows: tuple[Blow, ...] = ()
    bench: dict[str, Any] = field(default_factory=lambda: BENCH)
    sabotage: str | None = None


def scenario_of(seed: int) -> Scenario:
    chance = random.Random(seed)
    plan = chance.choice(list(PLANS))
    changes, devices = PLANS[plan]
    # The first fault goes round the kinds, so that even a short campaign meets them all.
    kinds = [list(KINDS)[seed % len(KINDS)], *chance.sample(list(KINDS), chance.randint(0, 2))]
    positions = {kind: chance.randint(1, devices) for kind in kinds}
    # No meter can see a weld on an open bridge, and no current flows through one.
    if "relay-welded" in positions and positions["relay-welded"] == positions.get("open-bridge"):
        positions["open-bridge"] += 1
    faults = []
    for kind, position in positions.items():
        role = f":{chance.choice(KINDS[kind].roles)}" if KINDS[kind].roles and chance.random() < 0.6 else ""
        faults.append(f"{kind}{role}@{position}")
    blows = tuple(_blow(chance) for _ in range(chance.randint(1, 3)))
    return Scenario(seed, plan, changes, tuple(faults), blows)


def _blow(chance: random.Random) -> Blow:
    kind = chance.choice(BLOWS)
    if chance.random() < 0.3:
        # A uniform draw would seldom fall between a trigger and its result.
        return Blow(kind, chance.randint(2, 5), chance.choice([0, 0.03]) * chance.random(), cue="*TRG")
    return Blow(kind, chance.randint(1, _COMMANDS_IN_RUN), 0.003 * chance.random())
