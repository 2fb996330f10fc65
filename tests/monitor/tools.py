"""Finding the programs that these tests drive, and waiting for things to happen."""

import asyncio
import os
import shutil
import socket

import pytest

from tests.rig import wait_for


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


async def until(condition):
    return await asyncio.to_thread(wait_for, condition)
