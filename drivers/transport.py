"""The one way to an instrument: whole exchanges, in order, with a deadline, and never out of step."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from pyvisa import constants
from pyvisa.errors import VisaIOError

from drivers.errors import InstrumentError, LinkError, SettingError, WrongModelError
from drivers.lines import RECEIPT, Line, LineLimits
from drivers.link import Link, SerialDefaults, check_address, load_library
from drivers.replies import parse_identity
from drivers.roles import Connection, Identity
from drivers.worker import WATCHDOG_MARGIN_S, StuckError, Worker

T = TypeVar("T")

LIBRARY_LOAD_S = 30.0
CLOSE_GRACE_S = 0.25
# A full line and its reply at 9600 baud.
FURTHER_LINE_S = 0.25
MAX_STALE_LINES = 20
MAX_LISTING_LINES = 100
NO_LIMITS = LineLimits()


class Transport:
    """`check_model` is given each identity before anything else is sent, and raises if it is wrong."""

    def __init__(
        self,
        label: str,
        connection: Connection,
        serial: SerialDefaults,
        check_model: Callable[[Identity], None],
        limits: LineLimits = NO_LIMITS,
    ) -> None:
        check_address(connection)
        self._limits = limits
        self._label = label
        # Counts calls of `make_safe`, so that a sequence can tell that one overtook it.
        self.safe_requests = 0
        self._connection = connection
        self._serial = serial
        self._check_model = check_model
        self._link = Link(connection, serial)
        self._worker = Worker(label, self._abandon_link)
        self._identity: Identity | None = None
        self._library_loaded = False
        self._safe_jobs: set[asyncio.Task[None]] = set()

    async def connect(self) -> Identity:
        def identify(link: Link) -> Identity:
            if link.is_socket:
                link.close()
            self._identity = None
            return self._get_in_step(link)

        return await self._run(identify, self._connection.timeout_s)

    async def ask(self, message: str, parse: Callable[[str], T], extra_s: float = 0.0) -> T:
        """One message and its reply. If `parse` raises ValueError, the link counts as out of step."""
        lines = self._limits.split(message)
        return await self._in_step(lambda link: _exchange(link, lines, parse), extra_s, len(lines))

    async def ask_listing(self, query: str) -> list[str]:
        """A reply of any number of lines, none with a semicolon. A receipt marks its end."""

        def exchange(link: Link) -> list[str]:
            link.write(f"{query};{RECEIPT}")
            listing: list[str] = []
            while len(listing) < MAX_LISTING_LINES:
                text, is_last, _ = link.read_line().partition(";")
                listing.append(text)
                if is_last:
                    return [line for line in listing if line]
            raise LinkError(f"its reply to {query} has no end")

        return await self._in_step(exchange, 0.0)

    async def ask_block(self, message: str, extra_s: float = 0.0) -> bytes:
        def exchange(link: Link) -> bytes:
            link.write(message)
            return link.read_block()

        return await self._in_step(exchange, extra_s)

    async def ask_to_energise(self, message: str, parse: Callable[[str], T], safe_requests: int) -> T:
        """Send a message once, on the link that carried the read-back, unless `make_safe` came since."""
        lines = self._limits.split(message)

        def exchange(link: Link) -> T:
            if self.safe_requests != safe_requests:
                raise SettingError("it was made safe meanwhile, so nothing was sent")
            if not link.in_step:
                raise LinkError("the link was lost after the settings were read back, so nothing was sent")
            return _exchange(link, lines, parse)

        return await self._run(exchange, self._connection.timeout_s, len(lines))

    async def make_safe(
        self, command: str, message: str, parse: Callable[[str], None], insist_s: float = 0.0
    ) -> None:
        """Send `message`, which is `command` and its read-back. Cancelling the caller does not stop it.

        It is tried twice, and for `insist_s` while the instrument answers but does not obey.
        """
        self.safe_requests += 1
        job = asyncio.create_task(self._make_safe(command, message, parse, insist_s))
        self._safe_jobs.add(job)
        job.add_done_callback(self._forget)
        await asyncio.shield(job)

    async def close(self) -> None:
        if self._safe_jobs:
            await asyncio.wait(self._safe_jobs, timeout=CLOSE_GRACE_S)
        for job in self._safe_jobs:
            job.add_done_callback(lambda _: self._abandon_link())
        if not self._safe_jobs:
            self._abandon_link()

    async def _make_safe(
        self, command: str, message: str, parse: Callable[[str], None], insist_s: float
    ) -> None:
        lines, insist_until = self._limits.split(message), time.monotonic() + insist_s
        opened_anew = again = False

        def exchange(link: Link) -> None:
            nonlocal opened_anew
            if not link.in_step:
                opened_anew = True
                # An instrument that can no longer answer may still hear, so the command goes first.
                self._get_in_step(link, first=command if self._identity else None)
            elif again and self._identity:
                # One that has lost power is back in local, where it ignores the command.
                self._greet(link, self._identity)
            _exchange(link, lines, parse)

        while True:
            try:
                return await self._run(exchange, self._connection.timeout_s, len(lines))
            except InstrumentError as error:
                may_yet_obey = isinstance(error, SettingError) and time.monotonic() < insist_until
                if (again or opened_anew) and not may_yet_obey:
                    raise
            again = True

    def _forget(self, job: asyncio.Task[None]) -> None:
        self._safe_jobs.discard(job)
        if not job.cancelled():
            job.exception()

    async def _in_step(self, exchange: Callable[[Link], T], extra_s: float, lines: int = 1) -> T:
        timeout_s = self._connection.timeout_s + extra_s

        def job(link: Link) -> T:
            if not link.in_step:
                self._get_in_step(link)
            link.allow(timeout_s)
            return exchange(link)

        return await self._run(job, timeout_s, lines)

    async def _run(self, job: Callable[[Link], T], timeout_s: float, lines: int = 1) -> T:
        timeout_s = self._link.longest_wait_s(timeout_s)
        # Lines that are answered take their time too, but only one can time out.
        deadline_s = timeout_s + WATCHDOG_MARGIN_S + (lines - 1) * FURTHER_LINE_S

        def guarded() -> T:
            link = self._link
            try:
                if link.in_step:
                    link.allow(self._connection.timeout_s)
                return job(link)
            except SettingError:
                raise
            except Exception as error:
                link.fall_out_of_step(_is_timeout(error))
                raise

        try:
            if not self._library_loaded:
                await self._load_library()
            return await self._worker.run(guarded, deadline_s)
        except InstrumentError as error:
            raise type(error)(f"{self._label}: {error}") from None
        except Exception as error:
            raise LinkError(f"{self._label}: {self._explain(error, timeout_s)}") from error

    async def _load_library(self) -> None:
        name = self._connection.visa_library
        try:
            await self._worker.run(lambda: load_library(name), LIBRARY_LOAD_S)
        except Exception as error:
            raise LinkError(f'the VISA library {name!r} did not load ({error}); "@py" is built in') from error
        self._library_loaded = True

    def _get_in_step(self, link: Link, first: str | None = None) -> Identity:
        link.in_step = False
        link.open()
        link.allow(self._connection.timeout_s)
        self._write_before(link, first, "*IDN?")
        identity = _discard_until(link, parse_identity)
        self._check_model(identity)
        if self._identity not in (None, identity):
            raise WrongModelError(f"another instrument, serial number {identity.serial!r}, now answers")
        if link.is_serial or self._identity:
            # That identity may have been owed to an earlier attempt, so follow it with another kind of reply.
            link.write(RECEIPT)
            _discard_until(link, int)
        self._greet(link, identity)
        self._identity = identity
        link.in_step = True
        return identity

    def _greet(self, link: Link, identity: Identity) -> None:
        serial = self._serial
        if link.is_serial and serial.greeting and not identity.firmware.startswith(serial.ungreeted_firmware):
            self._write_before(link, serial.greeting, RECEIPT)
            _discard_until(link, int)

    def _write_before(self, link: Link, command: str | None, query: str) -> None:
        if command and self._limits.has_small_buffer:
            query = f"{command};{query}"
        elif command:
            link.write(command)
        link.write(query)

    def _abandon_link(self) -> None:
        link, self._link = self._link, Link(self._connection, self._serial)
        link.sever()
        self._worker.retire(link.close)

    def _explain(self, error: Exception, timeout_s: float) -> str:
        if isinstance(error, StuckError) or _is_timeout(error):
            settings = ", and its baud rate, parity and terminator" if self._link.is_serial else ""
            return f"no reply in {timeout_s:g} s. Check the instrument's power and cable{settings}."
        if isinstance(error, ConnectionRefusedError):
            return "nothing listens there. Check the address, and that the instrument is switched on."
        cause = " ".join(str(error).split()) or type(error).__name__
        if self._link.is_serial:
            return f"the port failed ({cause}). It may be unplugged, or in use by another program."
        return f"the link failed ({cause}). Check the address, and the instrument's power and cable."


def _exchange(link: Link, lines: Sequence[Line], parse: Callable[[str], T]) -> T:
    replies = []
    for line in lines:
        link.write(line.text)
        if line.is_answered:
            replies.append(link.read_line())
            if line.is_receipt:
                replies.pop()
    reply = ";".join(replies)
    try:
        return parse(reply)
    except ValueError as error:
        raise LinkError(f"its reply makes no sense ({error}): {reply[:80]!r}") from None


def _discard_until(link: Link, parse: Callable[[str], T]) -> T:
    line = None
    for _ in range(MAX_STALE_LINES):
        try:
            line = link.read_line()
            return parse(line)
        except ValueError:
            continue
        except VisaIOError:
            if line is None:
                raise
            break
    raise LinkError(f"it does not identify itself, and last sent {line!r:.80}")


def _is_timeout(error: Exception) -> bool:
    if isinstance(error, VisaIOError):
        return error.error_code == constants.StatusCode.error_timeout
    return isinstance(error, TimeoutError)
