"""Kepco BOP supply as an amplifier of its analogue input. Never sends DIAG:TST?, which drives full scale."""

import asyncio
import re

from drivers.errors import SettingError
from drivers.lines import LineLimits
from drivers.link import SerialDefaults
from drivers.replies import Expect, flag, keyword, number
from drivers.roles import AmplifierSetup, Connection, Identity, SerialFormat
from drivers.scpi import ERROR_BITS, ScpiInstrument

LARGEST_LINEAR_W = 400
DEVICE_ERROR_BIT = 8
# Asked sooner, it has been seen to read back the setpoint before.
SETTLING_S = 0.06
# It reads back the nearest step of its converter, so the tolerances are shares of full scale.
ZERO_TOLERANCE = 1e-4
LIMIT_TOLERANCE = 1e-3


class KepcoBop(ScpiInstrument):
    MODEL = r"BOP|BIT ?4886"
    NAME = "Kepco BOP amplifier"
    # XON/XOFF does no harm when the unit does not pace. Until it is in remote, it ignores settings.
    SERIAL = SerialDefaults(
        SerialFormat(9600, 8, "none", 1), "xon_xoff", greeting=":SYST:REM 1", ungreeted_firmware=("1.",)
    )
    LINE = LineLimits(characters=127, queries=4)

    switchable = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._settings: list[Expect] = []
        self._is_kilowatt = False
        self._full_scale = {"VOLT": 0.0, "CURR": 0.0}

    async def connect(self) -> Identity:
        identity = await super().connect()
        model = identity.model.upper()
        rating = re.search(r"(\d+)-(\d+)", model)
        volts, amperes = map(float, rating.groups()) if rating else (0.0, 0.0)
        self._full_scale = {"VOLT": volts, "CURR": amperes}
        self._is_kilowatt = "4886" not in model and ("1KW" in model or volts * amperes > LARGEST_LINEAR_W)
        # A 1 kW unit sets this bit on reaching its clamp, as it does whenever a bridge opens.
        self.error_bits = ERROR_BITS & ~DEVICE_ERROR_BIT if self._is_kilowatt else ERROR_BITS
        return identity

    async def initialise(self, setup: AmplifierSetup) -> None:
        in_current = setup.mode == "current"
        commanded, limited = ("CURR", "VOLT") if in_current else ("VOLT", "CURR")
        limit = setup.max_voltage_V if in_current else setup.max_current_A
        slack = LIMIT_TOLERANCE * self._full_scale[limited]
        self._settings = [
            flag("FUNC:MODE", in_current),
            number(commanded, 0, absolute=ZERO_TOLERANCE * max(self._full_scale[commanded], 1)),
            number(limited, limit, 2e-3, slack),
        ]
        # A change of mode turns the old limit into the setpoint, so both are zero when it happens.
        await self.reset("OUTP OFF")
        commands = ["VOLT 0", "CURR 0", f"FUNC:MODE {commanded}", f"{limited} {limit:.6E}"]
        if self._is_kilowatt:
            # This family has a clamp of its own, a choice of what "off" means, and ignores its analogue
            # input until told otherwise. It has no power-on bit, so only these show a loss of power.
            words = {f"{limited}:PROT:MODE": "FIX", "OUTP:MODE": "RESISTIVE", "CURR:MODE": "EXT"}
            commands += [f"{limited}:PROT {limit:.6E}", *(f"{name} {value}" for name, value in words.items())]
            self._settings.append(number(f"{limited}:PROT:POS", limit, 2e-3, slack))
            self._settings += [keyword(name, value) for name, value in words.items()]
        await self.exchange(commands)
        await asyncio.sleep(SETTLING_S)
        await self.exchange(expected=self._expected(output_on=False))

    async def enable(self) -> None:
        safe_requests = self.transport.safe_requests
        await self.exchange(expected=self._expected(output_on=None))
        await self.energise("OUTP ON", [flag("OUTP", True)], safe_requests)

    async def verify(self) -> None:
        await self.exchange(expected=self._expected(output_on=True))

    async def make_safe(self) -> None:
        await self.cut(["OUTP OFF"], [flag("OUTP", False)])

    def _expected(self, output_on: bool | None) -> list[Expect]:
        if not self._settings:
            raise SettingError(f"{self.label}: it has not been initialised")
        return self._settings if output_on is None else [*self._settings, flag("OUTP", output_on)]
