"""The README's commands and the manual's examples work as they are shown, and its links lead somewhere."""

import re
import runpy
import shlex
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.rig import daq

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def move_to_free_ports(bench_file):
    """So that the test can run beside a user's own simulators."""
    with ExitStack() as held:

        def free_port(_):
            return str(held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1])

        bench_file.write_text(re.sub(r"150\d\d", free_port, bench_file.read_text("utf-8")), "utf-8")


def test_the_commands_of_the_readme(tmp_path, monkeypatch, processes):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(PAGES[0], "console")).splitlines():
        match shlex.split(line, comments=True):
            case ["$", "daq", "simulate", bench_file, "&"]:
                move_to_free_ports(Path(bench_file))
                processes.start("simulate", bench_file).wait_to_say('"interlock"')
            case ["$", "daq", *arguments, ">", file]:
                Path(file).write_text(daq(*arguments).stdout, encoding="utf-8")
            case ["$", "daq", *arguments]:
                daq(*arguments)
            case _:
                pytest.fail(f"not a daq command: {line}")
    assert "From 30 devices" in Path("table.html").read_text(encoding="utf-8")


def run_block(page, tmp_path):
    (tmp_path / "example.py").write_text(blocks(page, "python")[0], encoding="utf-8")
    return runpy.run_path(str(tmp_path / "example.py"))


def test_the_python_of_the_readme(tmp_path, capsys):
    run_block(PAGES[0], tmp_path)
    assert 0 < float(capsys.readouterr().out) < 0.92


def test_the_example_of_the_fixture(tmp_path, make_simulated_bench):
    run_block(ROOT / "docs/architecture.md", tmp_path)["test_a_dud_is_replaced"](make_simulated_bench)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
