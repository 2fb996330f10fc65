"""What every SCPI driver shares: the model check, joined messages, read-back and the error queue."""

import asyncio
import re
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

from drivers import registry
from drivers.errors import SettingError, WrongModelError
from drivers.lines import LineLimits
from drivers.link import SerialDefaults
from drivers.replies import Expect, parse_error_code, parse_integer
from drivers.roles import Connection, Identity, SerialFormat
from drivers.transport import Transport

POWER_ON_BIT = 128
ERROR_BITS = 4 | 8 | 16 | 32
RESET_S = 3.0
POLL_INTERVAL_S = 0.002

# A query, and the strict reader of its reply.
Query = tuple[str, Callable[[str], Any]]


def join(parts: Iterable[str]) -> str:
    """One message, in which every header starts at the root."""
    return ";".join(part if part.startswith("*") else f":{part}" for part in parts)


class ScpiInstrument:
    """Base of a driver. `MODEL` is a regular expression for the model field of `*IDN?`."""

    MODEL: ClassVar[str]
    NAME: ClassVar[str]
    SERIAL: ClassVar[SerialDefaults] = SerialDefaults(SerialFormat(9600, 8, "none", 1))
    LINE: ClassVar[LineLimits] = LineLimits()
    ERROR_QUERY: ClassVar[str] = "SYST:ERR?"

    def __init__(self, connection: Connection) -> None:
        # Every message starts with this.
        self.label = f"{self.NAME} at {connection.address}"
        self.transport = Transport(self.label, connection, self.SERIAL, self._check_model, self.LINE)
        self._timeout_s = connection.timeout_s
        self.error_bits = ERROR_BITS
        self._lost_power = False

    @classmethod
    def fits(cls, identity: Identity) -> bool:
        return re.search(cls.MODEL, identity.model, re.IGNORECASE) is not None

    async def connect(self) -> Identity:
        return await self.transport.connect()

    async def close(self) -> None:
        await self.transport.close()

    async def reset(self, *first: str) -> None:
        """Restore the default settings, and forget old errors and any earlier loss of power."""
        await self.transport.ask(join([*first, "*RST", "*CLS", "*OPC?"]), parse_integer, RESET_S)
        self._lost_power = False

    async def exchange(
        self,
        commands: Sequence[str] = (),
        expected: Sequence[Expect] = (),
        queries: Sequence[Query] = (),
        extra_s: float = 0.0,
    ) -> list[Any]:
        """In one message: the commands, the queries, the read-back and the status. Returns the answers."""
        message, parse = self._compose(commands, expected, queries)
        return await self.transport.ask(message, parse, extra_s)

    async def energise(self, command: str, expected: Sequence[Expect], safe_requests: int) -> None:
        """Send a command that can start a current: once, and not if `make_safe` was called meanwhile."""
        message, parse = self._compose([command], expected, ())
        await self.transport.ask_to_energise(message, parse, safe_requests)

    async def cut(self, commands: Sequence[str], expected: Sequence[Expect], insist_s: float = 0.0) -> None:
        """Send the commands of the safe state and read it back, whatever errors are queued."""

        def parse(reply: str) -> None:
            if wrong := _mismatches(expected, _split(reply, len(expected))):
                raise SettingError(f"it is not in its safe state: {wrong}")

        message = join([*commands, *(_query(setting.header) for setting in expected)])
        await self.transport.make_safe(join(commands), message, parse, insist_s)

    async def poll_until(
        self, query: str, is_done: Callable[[str], bool], otherwise: str, extra_s: float = 0.0
    ) -> None:
        """Ask again and again, where waiting for one late reply would block the link."""
        allowed_s = self._timeout_s + extra_s
        give_up_at = time.monotonic() + allowed_s
        while not await self.transport.ask(query, is_done):
            if time.monotonic() > give_up_at:
                raise SettingError(f"{self.label}: {otherwise} after {allowed_s:g} s")
            await asyncio.sleep(POLL_INTERVAL_S)

    def is_error(self, reply: str) -> bool:
        """Judges the reply to `ERROR_QUERY`."""
        return parse_error_code(reply) != 0

    def _compose(
        self, commands: Sequence[str], expected: Sequence[Expect], queries: Sequence[Query]
    ) -> tuple[str, Callable[[str], list[Any]]]:
        asked = [*(query for query, _ in queries), *(_query(setting.header) for setting in expected)]

        def parse(reply: str) -> list[Any]:
            *fields, events, error = _split(reply, len(asked) + 2)
            answers = [read(field) for (_, read), field in zip(queries, fields, strict=False)]
            self._judge(parse_integer(events), error, _mismatches(expected, fields[len(queries) :]))
            return answers

        return join([*commands, *asked, "*ESR?", self.ERROR_QUERY]), parse

    def _judge(self, events: int, error: str, wrong: str) -> None:
        problems = [f"it reports {error}"] if self.is_error(error) else []
        # Reading the register clears it, so remember the loss until the next reset.
        self._lost_power |= bool(events & POWER_ON_BIT)
        if self._lost_power:
            raise SettingError("it has been switched off and on since it was set up, and lost its settings")
        if events & self.error_bits and not problems:
            problems.append(f"its event register reports an error ({events})")
        if wrong:
            problems.append(wrong)
        if problems:
            raise SettingError("; ".join(problems))

    def _check_model(self, identity: Identity) -> None:
        if not self.fits(identity):
            raise WrongModelError(registry.describe_stranger(identity))


def require_scpi(label: str, language: str) -> None:
    """Judges a Keithley's reply to `*LANG?`."""
    if language != "SCPI":
        raise SettingError(
            f"{label}: its command set is {language}. Select SCPI on its panel, and restart it."
        )


def _query(header: str) -> str:
    return header if "?" in header else f"{header}?"


def _split(reply: str, count: int) -> list[str]:
    # The last field may be an error's text, which can hold semicolons.
    fields = [field.strip() for field in reply.split(";", count - 1)]
    if len(fields) != count:
        # A query that the instrument does not know has no answer, and the error says so.
        complaint = re.search(r'-\d+,"[^"]*"$', reply)
        raise ValueError(f"expected {count} answers" + (f"; it reports {complaint[0]}" if complaint else ""))
    return fields


def _mismatches(expected: Sequence[Expect], fields: Sequence[str]) -> str:
    return "; ".join(
        f"{setting.header} reads back {field}, not {setting.wanted}"
        for setting, field in zip(expected, fields, strict=True)
        if not setting.accepts(field)
    )
