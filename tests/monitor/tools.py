"""Finding the programs that these tests drive, and waiting for things to happen."""

import asyncio
import os
import shutil
import socket
import time

import pytest

PATIENCE_S = 60


def program(*names):
    """The path of the first that is installed. Without any the test skips, or in CI fails."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
    for name in names:
        if path := shutil.which(name, path=search):
            return path
    give_up = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
    return give_up(f"{names[0]} is not installed, or not on PATH")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


async def until(condition):
    return await asyncio.to_thread(wait_until, condition)
