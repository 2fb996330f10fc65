"""A server on loopback that checks each message against a script, and gives the script's reply."""

import asyncio
import contextlib

ANYTHING = None
# The event register and the error queue, as a message asks for them and as a content instrument answers.
STATUS, FINE = ";*ESR?;:SYST:ERR?", '+0;+0,"No error"'


class Scripted:
    """A step is (message, reply). A reply is text, bytes, or an async function of the stream's writer."""

    def __init__(self, identity, script):
        self.identity, self.script = identity, list(script)
        self.heard, self.connections = [], 0
        self._unexpected, self._tasks = [], []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.address = f"TCPIP0::127.0.0.1::{self._server.sockets[0].getsockname()[1]}::SOCKET"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        assert self._unexpected == []
        assert self.script == []

    def _accept(self, reader, writer):
        self.connections += 1
        self._tasks.append(asyncio.create_task(self._talk(reader, writer)))

    async def _talk(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while message := (await reader.readline()).decode().removesuffix("\n"):
                self.heard.append(message)
                reply = self._reply_to(message)
                if callable(reply):
                    await reply(writer)
                elif reply is not None:
                    writer.write((reply.encode("latin-1") if isinstance(reply, str) else reply) + b"\n")

    def _reply_to(self, message):
        if message in ("*IDN?", "*ESE?"):
            return self.identity if message == "*IDN?" else "+0"
        if self.script and self.script[0][0] in (ANYTHING, message):
            return self.script.pop(0)[1]
        self._unexpected.append(message)
        return "unexpected"
