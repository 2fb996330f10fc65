"""A SCPI instrument: its table of commands, its settings, its error queue and the IEEE 488.2 commands."""

import asyncio
import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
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


class ScpiInstrument(Instrument):
    NUMBER_FORMAT: ClassVar[str] = "+.8E"
    NO_ERROR: ClassVar[str] = '+0,"No error"'
    SERIAL_TERMINATOR: ClassVar[bytes] = b"\r\n"
    # Whether a value out of range is replaced by the nearest limit, rather than refused.
    CLIPS: ClassVar[bool] = False
    # The route on which a device is exposed to this instrument's settings.
    ROUTE: ClassVar[str | None] = None

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self.settings: dict[str, Any] = {}
        self.unread: set[str] = set()
        self.over_serial = False
        self._defaults: dict[str, Any] = {}
        self._handlers: dict[tuple[tuple[str, ...], bool], Handler] = {}
        self._keywords: dict[str, str] = {}
        self._errors: list[int] = []
        self._events = POWER_ON_BIT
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
        self._errors, self._events = [], POWER_ON_BIT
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
        self._events |= EVENT_BITS.get(-code // 100, 8)
        if len(self._errors) < QUEUE_LENGTH:
            self._errors.append(code)
        else:
            self._errors[-1] = -350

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
        while (line := await _next_line(client)).endswith(b"\n"):
            await self.responsive.wait()
            replies = []
            for unit in syntax.parse_message(line.decode("latin-1")):
                self.over_serial = client.is_serial
                reply = self._execute(unit)
                if reply is not None:
                    replies.append(reply.encode("ascii") if isinstance(reply, str) else reply)
                if (hold := self._hold) is not None:
                    self._hold = None
                    await self.clock.wait_until(hold)
            if replies:
                await self._reply(client, b";".join(replies))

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
            return handler(unit.parameters)
        except ScpiError as error:
            self.complain(error.code)
            return None
        finally:
            if self.settings != before:
                self._note_change(unit.text, {key for key in before if self.settings[key] != before[key]})

    def _note_change(self, command: str, keys: set[str]) -> None:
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
        self.command("*STB?", lambda _: "+4" if self._errors else "+0")
        self.command("*TST?", lambda _: "+0")
        self.command("SYSTem:ERRor[:NEXT]?", self._take_error)
        self.command("SYSTem:VERSion?", lambda _: "1994.0")
        self.command("SYSTem:BEEPer[:IMMediate]", lambda _: None)

    def _clear_status(self, _: Sequence[str]) -> None:
        self._errors, self._events = [], 0

    def _mark_complete(self, _: Sequence[str]) -> None:
        self._events |= 1

    def _when_complete(self, _: Sequence[str]) -> str:
        self.hold_until(self.busy_until_s)
        return "1"

    def _take_events(self, _: Sequence[str]) -> str:
        events, self._events = self._events, 0
        return f"{events:+d}"

    def _take_error(self, _: Sequence[str]) -> str:
        if not self._errors:
            return self.NO_ERROR
        code = self._errors.pop(0)
        return f'{code:+d},"{syntax.ERROR_TEXTS[code]}"'


async def _next_line(client: Client) -> bytes:
    try:
        return await client.reader.readline()
    except ValueError:
        return b"overlong\n"
