"""Kepco BOP supply as an amplifier of its analogue input. Never sends DIAG:TST?, which drives full scale."""

from drivers.errors import SettingError
from drivers.replies import Expect, flag, number, parse_word
from drivers.roles import AmplifierSetup, Connection, Identity
from drivers.scpi import ScpiInstrument


class KepcoBop(ScpiInstrument):
    MODEL = r"BOP|BIT ?4886"
    NAME = "Kepco BOP amplifier"

    switchable = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._settings: list[Expect] = []
        self._is_kilowatt = False

    async def connect(self) -> Identity:
        identity = await super().connect()
        self._is_kilowatt = "1KW" in identity.model.upper()
        return identity

    async def initialise(self, setup: AmplifierSetup) -> None:
        in_current = setup.mode == "current"
        commanded, limited = ("CURR", "VOLT") if in_current else ("VOLT", "CURR")
        limit = setup.max_voltage_V if in_current else setup.max_current_A
        self._settings = [
            flag("FUNC:MODE", in_current),
            number(commanded, 0, absolute=1e-4),
            number(limited, limit, 2e-3),
        ]
        # A change of mode turns the old limit into the setpoint, so both are zero when it happens.
        await self.reset("OUTP OFF")
        commands = ["VOLT 0", "CURR 0", f"FUNC:MODE {commanded}", f"{limited} {limit:.6E}"]
        if self._is_kilowatt:
            # This family has a clamp of its own, a choice of what "off" means, and ignores its analogue
            # input until told otherwise.
            words = {f"{limited}:PROT:MODE": "FIX", "OUTP:MODE": "RESISTIVE", "CURR:MODE": "EXT"}
            commands += [f"{limited}:PROT {limit:.6E}", *(f"{name} {value}" for name, value in words.items())]
            self._settings.append(number(f"{limited}:PROT:POS", limit, 2e-3))
            self._settings += [_starts_with(name, value) for name, value in words.items()]
        await self.exchange(commands, self._expected(output_on=False))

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


def _starts_with(header: str, wanted: str) -> Expect:
    """It answers with a keyword's long form."""
    return Expect(header, wanted, lambda text: parse_word(text).startswith(wanted))
