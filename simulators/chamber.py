"""The door, the key, the loaded devices, and the relays that decide what each is connected to."""

import math
from dataclasses import replace

from simulators.physics.blemishes import Blemishes
from simulators.physics.load import Load
from simulators.physics.lot import Device, check_temperature, draw_device
from simulators.spec import BenchSpec

DEVICE_FLAWS = ("open-bridge", "short", "dud", "fired-short")


class Chamber:
    def __init__(self, spec: BenchSpec) -> None:
        self.door_closed = True
        self.key_on = True
        self.temperature_C = spec.temperature_C
        self.closed: set[int] = set()
        self.welded: set[int] = set()
        # A single chamber's one relay.
        self.switched_to_amplifier = False
        self.blemishes = Blemishes(spec.roughness, spec.seed) if spec.roughness else None
        self._spec, self._lot = spec, spec.lot
        if self.blemishes and spec.lot.resistance_rise is None:
            self._lot = replace(spec.lot, resistance_rise=self.blemishes.resistance_rise)
        self._dummy = Load(0, spec.dummy_load_ohm)
        self._devices: dict[int, Load] = {}
        self._single = self._dummy
        self._on_channel: dict[int, Load] = {}
        if spec.fixture:
            self._on_channel = {spec.fixture.dummy_load: self._dummy, spec.fixture.short: Load(None, 0.0)}
            self.load(1)

    def load(self, number: int | None) -> None:
        """Put in a device, a whole fixture's load of them, or with None the dummy load."""
        fixture = self._spec.fixture
        if fixture is None:
            self._single = self._dummy if number is None else self._device(number, position=1)
        elif number is None:
            raise ValueError("A fixture's dummy load has a relay of its own. Type: load N")
        else:
            before = (number - 1) * len(fixture.positions)
            for position, channel in enumerate(fixture.positions, start=1):
                self._on_channel[channel] = self._device(before + position, position)

    def set_temperature(self, temperature_C: float) -> None:
        """The devices follow at once, as if they had been left to soak."""
        check_temperature(self._spec.lot, temperature_C)
        self.temperature_C = temperature_C
        for number, load in self._devices.items():
            load.device = self.device(number)

    def number_on(self, channel: int) -> int:
        """The device on a selector channel, or 0."""
        return self._on_channel[channel].number if channel in self._on_channel else 0

    @property
    def routes(self) -> list[str]:
        fixture = self._spec.fixture
        if fixture is None:
            return ["amplifier" if self.switched_to_amplifier else "meter"]
        channels = {"meter": fixture.to_meter, "amplifier": fixture.to_amplifier}
        return [route for route, channel in channels.items() if channel in self.closed | self.welded]

    @property
    def selected(self) -> list[Load]:
        """The loads whose own relay conducts."""
        if self._spec.fixture is None:
            return [self._single]
        return [
            self._on_channel[each] for each in sorted(self.closed | self.welded) if each in self._on_channel
        ]

    def on(self, route: str) -> list[Load]:
        return self.selected if route in self.routes else []

    def devices_on(self, route: str) -> list[int]:
        return [load.number for load in self.on(route) if load.device]

    def device(self, number: int) -> Device:
        return draw_device(self._lot, self._spec.seed, number, self.temperature_C)

    def _device(self, number: int, position: int) -> Load:
        """A device that is loaded again is the same device, fired or not."""
        if number not in self._devices:
            device = self.device(number)
            flaws = {each.kind for each in self._spec.faults if each.position == number} & set(DEVICE_FLAWS)
            load = Load(position, device.resistance_ohm, device, flaws)
            if flaws & {"open-bridge", "short"}:
                load.intact, load.resistance_ohm = False, 0.0 if "short" in flaws else math.inf
            if self.blemishes and "dud" not in flaws:
                load.aftermath = self.blemishes.aftermath(number, device.resistance_ohm)
            self._devices[number] = load
        return self._devices[number]
