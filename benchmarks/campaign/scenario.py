"""What one seed holds in store: a bench, plans, faults and blows. The operator adds acts of his own."""

import random
from dataclasses import dataclass, field, replace
from typing import Any

from simulators.fault_kinds import KINDS, ROLES

# Longer than the lease on an arming, so that no program can miss an opening, however slowly it runs.
OPENING_S = 1.1
# A slow clock, so that five time constants are longer than the bench needs between two pulses.
BENCH: dict[str, Any] = {
    "clock_speed": 15,
    "misfire_wait": "3 s",
    "vent_time": "0 s",
    "web": None,
    "simulation.fault_duration": f"{OPENING_S} s",
}
_SINGLE_CHAMBER = {"selector": None, "cable_resistance": "0.18 ohm"}
_COARSE_STEPS = {"steps.start": "6 mJ", "steps.step": "3 mJ"}
# Short versions of the example plans: the changes, and the most devices.
_PLANS: dict[str, tuple[dict[str, Any], int]] = {
    "neyer": ({}, 4),
    "bruceton": ({}, 4),
    "staircase": ({"design": {"name": "bruceton", "start": "1 A", "step": "10 mA"}}, 3),
    "timed": ({}, 3),
    "dwell": ({"test.width": "1 s"}, 3),
    "ramp": ({"test.rise_time": "6 s"}, 2),
    "pulse-train": (_COARSE_STEPS, 2),
    "width-power": (
        {"test.widths": ["0.8 ms"], "test.powers": ["26 W"], "test.devices_per_group": 1, **_COARSE_STEPS},
        2,
    ),
    "acceptance": ({"no_fire.dwell": "2 s"}, 3),
}
# It makes no ramps, and has too few volts for the trains.
_ON_SOURCEMETER = ["neyer", "staircase", "bruceton", "dwell", "acceptance"]
# Requirements that the simulated lot meets, and ones that some or all of its devices do not.
_REQUIREMENTS: list[dict[str, Any]] = [
    {},
    {},
    {"no_fire.power": None},
    {},
    {"no_fire.current": "385 mA"},
    {"all_fire.current": "1.35 A", "all_fire.max_time_to_function": "5 ms"},
    {"all_fire.current": "2.1 A"},
]
_HALVES: list[dict[str, Any]] = [
    *[{}] * 4,
    {"no_fire": None},
    {"all_fire": None},
    {"all_fire.temperature": "-35 °C"},
    {"all_fire.temperature": "-35 °C"},
]
_BLOWS = {
    "kill": 5,
    "abort": 3,
    "pause": 2,
    "hang": 3,
    "suspend": 2,
    "door": 2,
    "key": 1,
    "drift": 1,
    "SIGINT": 0.5,
    "SIGTERM": 0.5,
    "SIGHUP": 0.5,
}
_COMMANDS_BETWEEN_BLOWS = 700


@dataclass(frozen=True)
class Blow:
    """Strikes `delay_s` after the simulators have seen `after` more of `cue`.

    That is a "command", a "shot" at any device, or a shot at the lot's "bad" device.
    """

    kind: str
    after: int
    delay_s: float = 0.0
    cue: str = "command"
    # The instrument that a "hang" stops.
    role: str = "meter"


@dataclass(frozen=True)
class Job:
    """One session: an example plan, and changes to it."""

    plan: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    """`whims` scales the chance of each needless act of the operator. `sabotage` breaks the product."""

    seed: int
    jobs: tuple[Job, ...]
    faults: tuple[str, ...] = ()
    blows: tuple[Blow, ...] = ()
    bench: dict[str, Any] = field(default_factory=lambda: BENCH)
    # The first job's dwell is set to just fire the weakest of its devices, or this one of them is a dud.
    has_weakling: bool = False
    dud: int | None = None
    rough: bool = False
    example: str = "bench.toml"
    # The amplifier's, as a share of the rated one: at the start, and after a "drift".
    gains: tuple[float, float] = (1, 1)
    # The chance that a start is of `daq serve`, and not of `daq run`.
    serving: float = 0.0
    whims: float = 0.0
    sabotage: str | None = None


def scenario_of(seed: int) -> Scenario:
    chance = random.Random(seed)
    positions, rough = chance.choice([1, 3, 4, 6, 8, 40]), bool(seed % 2)
    on_sourcemeter = positions > 1 and chance.random() < 0.15
    absent = {"selector": positions == 1, "amplifier": on_sourcemeter}
    roles = [role for role in ROLES if not absent.get(role)]
    jobs, devices = _jobs(chance, positions, _ON_SOURCEMETER if on_sourcemeter else list(_PLANS))
    # A rough bench has errors of its own, and the sum must pass the check's 3 %.
    error = chance.choice([-1, 1]) * (0.012 if rough else 0.024)
    is_quiet = chance.random() < 0.1
    scenario = Scenario(
        seed,
        jobs,
        faults=() if is_quiet else _faults(chance, seed, devices, roles),
        blows=() if is_quiet else tuple(_blow(chance, roles) for _ in range(chance.randint(1, 3))),
        bench=_bench(chance, positions, roles),
        rough=rough,
        example="bench-sourcemeter.toml" if on_sourcemeter else "bench.toml",
        gains=chance.choice([(1, 1 + error), (1 + error, 1)]),
        serving=chance.choice([0, 0.8, 1]),
        whims=0 if is_quiet else 1,
    )
    is_flawed = jobs[0].plan == "acceptance" and not is_quiet and chance.random() < 0.5
    return _with_one_bad_device(chance, scenario) if is_flawed else scenario


def _with_one_bad_device(chance: random.Random, scenario: Scenario) -> Scenario:
    """A lot that would pass but for one device, whose test is struck: the likeliest way to a false pass."""
    devices, is_dud = scenario.jobs[0].changes["test.devices"], chance.random() < 0.5
    halves = chance.choice([{}, {"no_fire" if is_dud else "all_fire": None}])
    job = Job("acceptance", _PLANS["acceptance"][0] | {"test.devices": devices} | halves)
    kind = chance.choice(["kill", "abort", "hang", "hang", "door", "SIGINT"])
    after, delay_s = 1 + (is_dud and not halves), chance.choice([0, 0.02, 0.1]) * chance.random()
    return replace(
        scenario,
        jobs=(job, *scenario.jobs[1:]),
        blows=(Blow(kind, after, delay_s, "bad", chance.choice(["meter", "scope"])), *scenario.blows[1:]),
        has_weakling=not is_dud,
        dud=chance.randint(1, devices) if is_dud else None,
    )


def _bench(chance: random.Random, positions: int, roles: list[str]) -> dict[str, Any]:
    bench = BENCH | {"misfire_wait": chance.choice(["3 s", "3 s", "15 s"])}
    bench["scope.driver"] = chance.choice(["keysight-infiniivision"] * 3 + ["tektronix-mso", "rigol-dho"])
    if positions == 1:
        bench |= _SINGLE_CHAMBER
    elif positions < 40:
        bench["selector.positions"] = f"101:{100 + positions}"
    # Shorter than a fault or a suspension lasts, or longer.
    timeout = chance.choice(["0.6 s", "2 s"])
    return bench | {f"{role}.timeout": timeout for role in roles}


def _jobs(chance: random.Random, positions: int, plans: list[str]) -> tuple[tuple[Job, ...], int]:
    """With the number of devices that they plan in all."""
    jobs, total = [], 0
    for _ in range(chance.randint(1, 2)):
        # Nothing fires in the staircase, so each of its devices could be exposed again.
        plan = chance.choices(["acceptance", "staircase", chance.choice(plans)], [35, 15, 50])[0]
        changes, devices = _PLANS[plan]
        if plan != "width-power":
            devices = chance.randint(1 if plan == "acceptance" else 2, devices)
            changes = changes | {"test.devices": devices}
        if plan == "acceptance":
            changes |= chance.choice(_REQUIREMENTS) | chance.choice(_HALVES)
            changes["test.allowed_failures"] = int(devices > 1 and chance.random() < 0.3)
        # On the positions of the session before, or sharing its load.
        first = chance.choice([1, 1, chance.randint(1, positions), min(total + 2, positions)])
        jobs.append(
            Job(
                "neyer" if plan == "staircase" else plan,
                changes | {"lot.first_position": first if jobs else 1},
            )
        )
        total += devices
    return tuple(jobs), total


def _faults(chance: random.Random, seed: int, devices: int, roles: list[str]) -> tuple[str, ...]:
    # The first fault goes round the kinds, so that even a short campaign meets them all.
    kinds = [list(KINDS)[seed // 2 % len(KINDS)], *chance.sample(list(KINDS), chance.randint(0, 1))]
    numbers = {kind: chance.randint(1, devices) for kind in kinds}
    # No meter can see a weld on an open bridge, and no current flows through one.
    if "relay-welded" in numbers and numbers["relay-welded"] == numbers.get("open-bridge"):
        numbers["open-bridge"] += 1
    faults = []
    for kind, number in numbers.items():
        role = KINDS[kind].default_role
        if KINDS[kind].roles and chance.random() < 0.6:
            role = chance.choice(KINDS[kind].roles)
        if role is None or role in roles:
            faults.append(f"{kind}:{role}@{number}" if role else f"{kind}@{number}")
    if chance.random() < 0.15:
        faults += [f"dud@{number}" for number in range(1, devices + 1) if chance.random() < 0.5]
    return tuple(dict.fromkeys(faults))


def _blow(chance: random.Random, roles: list[str]) -> Blow:
    kind = chance.choices(list(_BLOWS), list(_BLOWS.values()))[0]
    role = chance.choice(["meter", "meter", "scope", *roles])
    if chance.random() < 0.6:
        # A uniform draw would seldom fall between a trigger and its result.
        delay_s = chance.choice([0, 0.03, 0.15]) * chance.random()
        return Blow(kind, chance.randint(1, 3), delay_s, "shot", role)
    return Blow(kind, chance.randint(1, _COMMANDS_BETWEEN_BLOWS), 0.003 * chance.random(), role=role)
