"""A SCPI instrument: its table of commands, its settings, its error queue and the IEEE 488.2 commands."""

import asyncio
import contextlib
import math
from abc import abstractmethod
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any, ClassVar

from simulators.circuit import Circuit
from simulators.instruments import syntax
from simulators.instruments.base import Client, Instrument
from simulators.instruments.syntax import ScpiError, Unit, only

Handler = Callable[[Sequence[str]], str | bytes | None]
Limits = tuple[float, float] | Callable[[], tuple[float, float]]

POWER_ON_BIT = 128
EVENT_BITS = {1: 32, 2: 16, 3: 8, 4: 4}
QUEUE_LENGTH = 20
XON, XOFF = b"\x11", b"\x13"


class ScpiInstrument(Instrument):
    NUMBER_FORMAT: ClassVar[str] = "+.8E"
    NO_ERROR: ClassVar[str] = '+0,"No error"'
    SERIAL_TERMINATOR: ClassVar[bytes] = b"\r\n"
    # Whether a value out of range is replaced by the nearest limit, rather than refused.
    CLIPS: ClassVar[bool] = False
    # The route on which a device is exposed to this instrument's settings.
    ROUTE: ClassVar[str | None] = None
    POWER_ON_EVENTS: ClassVar[int] = POWER_ON_BIT
    ERROR_QUERY: ClassVar[str] = "SYSTem:ERRor[:NEXT]?"
    # A line beyond these is lost, with this error.
    LINE_CHARACTERS: ClassVar[float] = math.inf
    LINE_QUERIES: ClassVar[float] = math.inf
    OVERFLOW_ERROR: ClassVar[int] = -400
    # Whether its serial port answers each line with XOFF, and loses what is sent before its XON.
    PACES: ClassVar[bool] = False

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self.settings: dict[str, Any] = {}
        self.unread: set[str] = set()
        self.over_serial = False
        self._defaults: dict[str, Any] = {}
        self._handlers: dict[tuple[tuple[str, ...], bool], Handler] = {}
        self._keywords: dict[str, str] = {}
        self.errors: list[int] = []
        self.events = self.POWER_ON_EVENTS
        self.lines_heard = 0
        self._hold: Callable[[], float] | None = None
        self._repaired = asyncio.Event()
        self._define_common()
        self.define()
        self.power_on()
        self.apply()

    @abstractmethod
    def define(self) -> None:
        """Declare the model's commands."""

    def apply(self) -> None:
        """Let changed settings take effect."""

    def reset(self) -> None:
        self.settings.update(self._defaults)

    def busy_until_s(self) -> float:
        """When the work that `*OPC?` waits for will be done."""
        return 0.0

    def cycle_power(self) -> None:
        super().cycle_power()
        self.errors, self.events = [], self.POWER_ON_EVENTS
        self.power_on()
        self.apply()

    def power_on(self) -> None:
        self.reset()

    def repair(self) -> None:
        super().repair()
        self._repaired.set()

    def hold_until(self, time_s: Callable[[], float]) -> None:
        """Delay the reply, and the rest of the message."""
        self._hold = time_s

    def complain(self, code: int) -> None:
        self.events |= EVENT_BITS.get(-code // 100, 8)
        if len(self.errors) < QUEUE_LENGTH:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def format(self, value: float) -> str:
        return format(9.9e37 if math.isinf(value) else value, self.NUMBER_FORMAT)

    def command(self, pattern: str, handler: Handler) -> None:
        """A pattern that ends in ? declares a query."""
        for path in syntax.expand(pattern):
            for keyword in path:
                self._keywords.update(dict.fromkeys(syntax.spellings(keyword), syntax.node_name(keyword)))
            self._handlers[tuple(map(syntax.node_name, path)), pattern.endswith("?")] = handler

    def setting(
        self, pattern: str, key: str, default: object, read: Callable[[str], Any], show: Callable[[Any], str]
    ) -> None:
        def query(_: Sequence[str]) -> str:
            self.unread.discard(key)
            return show(self.settings[key])

        self._defaults[key] = default
        self.command(pattern, lambda parameters: self.settings.update({key: read(only(parameters))}))
        self.command(f"{pattern}?", query)

    def flag(self, pattern: str, key: str, default: bool) -> None:
        self.setting(pattern, key, default, syntax.flag_in, lambda value: str(int(value)))

    def choice(self, pattern: str, key: str, keywords: str) -> None:
        """The first of the keywords is the default."""
        options = keywords.split("|")
        self.setting(
            pattern, key, syntax.short_form(options[0]), lambda text: syntax.keyword_in(text, options), str
        )

    def number(
        self,
        pattern: str,
        key: str,
        default: float,
        limits: Limits,
        store: Callable[[float], None] | None = None,
    ) -> None:
        """`store` takes the new value where other settings hang on it."""
        self._defaults[key] = default

        def get() -> float:
            self.unread.discard(key)
            return float(self.settings[key])

        self.quantity(pattern, limits, get, store or (lambda value: self.settings.update({key: value})))

    def quantity(
        self, pattern: str, limits: Limits, get: Callable[[], float], store: Callable[[float], None]
    ) -> None:
        """A number that may be only another view of the settings, as frequency is of period."""

        def query(parameters: Sequence[str]) -> str:
            return self.format(self.within(only(parameters), limits) if parameters else get())

        self.command(pattern, lambda parameters: store(self.within(only(parameters), limits)))
        self.command(f"{pattern}?", query)

    def within(self, text: str, limits: Limits) -> float:
        low, high = limits() if callable(limits) else limits
        value = syntax.number_in(text, low, high)
        if not low - abs(low) * 1e-6 <= value <= high + abs(high) * 1e-6:
            if not self.CLIPS:
                raise ScpiError(-222)
            self.complain(-222)
        return min(max(value, low), high)

    async def serve(self, client: Client) -> None:
        async for line, backlog in _lines(client):
            await self.responsive.wait()
            paces = self.PACES and client.is_serial
            if paces and backlog:
                backlog.clear()
                self.complain(self.OVERFLOW_ERROR)
            units = syntax.parse_message(line.decode("latin-1"))
            held = len(line) + (len(backlog) if client.is_serial else 0)
            queries = sum(unit.is_query for unit in units)
            # A stand-in has its model's commands, but another instrument's buffer.
            if not self.stands_in and (held > self.LINE_CHARACTERS or queries > self.LINE_QUERIES):
                self.circuit.witness.saw("line_lost", role=self.ROLE, characters=held)
                self.complain(self.OVERFLOW_ERROR)
                units = []
            replies = await self._execute_line(units, client)
            if paces:
                client.send(XOFF + XON)
            if replies:
                await self._reply(client, b";".join(replies))

    def answer(self, unit: Unit, handler: Handler) -> str | bytes | None:
        """Every command that the model knows goes through here."""
        return handler(unit.parameters)

    async def _execute_line(self, units: list[Unit], client: Client) -> list[bytes]:
        self.lines_heard += 1
        replies = []
        for unit in units:
            self.over_serial = client.is_serial
            reply = self._execute(unit)
            if reply is not None:
                replies.append(reply.encode("ascii") if isinstance(reply, str) else reply)
            if (hold := self._hold) is not None:
                self._hold = None
                await self.clock.wait_until(hold)
        return replies

    async def _reply(self, client: Client, reply: bytes) -> None:
        if takes_s := self.circuit.reply_s(self.ROLE, len(reply)):
            ready_s = self.clock.now_s + takes_s
            await self.clock.wait_until(lambda: ready_s)
        if self.suffers("garbled-reply"):
            reply = reply[:2] + b"\xb0~" + reply[4:]
        if self.suffers("late-reply"):
            self._repaired.clear()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._repaired.wait(), self.circuit.spec.fault_duration_s)
        await self.responsive.wait()
        client.send(reply + (self.SERIAL_TERMINATOR if client.is_serial else b"\n"))

    def _execute(self, unit: Unit) -> str | bytes | None:
        self.clock.advance()
        self.circuit.witness.command(self.ROLE, unit.text)
        path = tuple(self._keywords.get(node, "") for node in unit.nodes)
        before = dict(self.settings)
        try:
            if (handler := self._handlers.get((path, unit.is_query))) is None:
                raise ScpiError(-113)
            return self.answer(unit, handler)
        except ScpiError as error:
            self.complain(error.code)
            return None
        finally:
            if self.settings != before:
                self.note_change(unit.text, {key for key in before if self.settings[key] != before[key]})

    def note_change(self, command: str, keys: set[str]) -> None:
        self.unread |= keys
        devices = self.circuit.chamber.devices_on(self.ROUTE) if self.ROUTE else []
        if devices and keys != {"output"}:
            self.circuit.witness.saw(
                "reconfigured_while_connected", role=self.ROLE, command=command, devices=devices
            )
        self.apply()

    def _define_common(self) -> None:
        self.command("*IDN?", lambda _: self.identity)
        self.command("*RST", lambda _: self.reset())
        self.command("*CLS", self._clear_status)
        self.command("*WAI", lambda _: self.hold_until(self.busy_until_s))
        self.command("*OPC", self._mark_complete)
        self.command("*OPC?", self._when_complete)
        self.command("*ESR?", self._take_events)
        self.command("*ESE?", lambda _: "+0")
        self.command("*STB?", lambda _: "+4" if self.errors else "+0")
        self.command("*TST?", lambda _: "+0")
        self.command(self.ERROR_QUERY, self.take_error)
        self.command("SYSTem:VERSion?", lambda _: "1994.0")
        self.command("SYSTem:BEEPer[:IMMediate]", lambda _: None)

    def _clear_status(self, _: Sequence[str]) -> None:
        self.errors, self.events = [], 0

    def _mark_complete(self, _: Sequence[str]) -> None:
        self.events |= 1

    def _when_complete(self, _: Sequence[str]) -> str:
        self.hold_until(self.busy_until_s)
        return "1"

    def _take_events(self, _: Sequence[str]) -> str:
        events, self.events = self.events, 0
        return f"{events:+d}"

    def take_error(self, _: Sequence[str]) -> str:
        if not self.errors:
            return self.NO_ERROR
        code = self.errors.pop(0)
        return f'{code:+d},"{syntax.ERROR_TEXTS[code]}"'


async def _lines(client: Client) -> AsyncIterator[tuple[bytes, bytearray]]:
    """Each line, and what has come in behind it."""
    backlog = bytearray()
    while data := await client.reader.read(1 << 16):
        backlog += data
        while length := backlog.find(b"\n") + 1:
            line = bytes(backlog[:length])
            del backlog[:length]
            yield line, backlog
