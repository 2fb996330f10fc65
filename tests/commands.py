"""Runs `daq` in this process."""

import json

from typer.testing import CliRunner

from daq.cli import build_app


def daq(*arguments):
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def daq_json(*arguments):
    return json.loads(daq(*arguments, "--json"))
