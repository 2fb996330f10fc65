"""The manual is short, its links lead somewhere, its examples run, and what it names is in the product."""

import re
import runpy
import typing
from functools import cache
from pathlib import Path

import pytest
import typer.main
from pydantic import BaseModel

from daq.cli import build_app
from daq.config.bench import BenchConfig
from daq.config.specification import KINDS, Part
from daq.config.units import parse_quantity
from daq.designs import EVERY_DESIGN
from daq.procedures import PROCEDURES
from daq.record.events import FACTS
from drivers.registry import _BUILT_IN
from simulators.fault_kinds import FAULT_KINDS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.glob("*.md")))
}
BLOCK = re.compile(r"```(\w*).*?\n(.*?)```", re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page, *languages):
    return [text for language, text in BLOCK.findall(PAGES[page]) if language in languages]


def spans(text):
    return re.findall(r"`([^`]+)`", BLOCK.sub("", text))


def test_the_manual_is_short():
    assert sum(len(text.split()) for text in PAGES.values()) < 23_000


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_index_has_every_page():
    listed = set(re.findall(r"\]\((.*?\.md)", PAGES[DOCS / "README.md"]))
    assert listed == {page.name for page in DOCS.glob("*.md")} - {"README.md"}


def run_example(number, tmp_path):
    (tmp_path / "example.py").write_text(blocks(DOCS / "python.md", "python")[number], encoding="utf-8")
    return runpy.run_path(str(tmp_path / "example.py"))


def test_the_example_of_a_design(tmp_path, capsys):
    run_example(0, tmp_path)
    assert 0 < float(capsys.readouterr().out) < 0.92


def test_the_example_of_the_fixture(tmp_path, make_simulated_bench):
    run_example(1, tmp_path)["test_a_dud_is_replaced"](make_simulated_bench)


@cache
def flags_by_command():
    commands = typer.main.get_command(build_app()).commands
    return {
        name: {"--help", *(flag for each in command.params for flag in each.opts + each.secondary_opts)}
        for name, command in commands.items()
    }


@each_page
def test_its_commands_and_flags_exist(page):
    offered = flags_by_command()
    for line in spans(PAGES[page]) + "".join(blocks(page, "sh", "console")).splitlines():
        flags = set(re.findall(r"(?<!\S)--?[a-z][\w-]*", line))
        if called := re.match(r"(?:\$ )?daq ([a-z]+)", line):
            assert flags <= offered[called[1]], line
        elif line.startswith("--") and not page.name.startswith("figures"):
            assert flags <= set().union(*offered.values()), line


def test_it_names_every_command():
    assert set(flags_by_command()) <= set(re.findall(r"\bdaq (\w+)", "".join(PAGES.values())))


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("designs.md", EVERY_DESIGN),
        ("instruments.md", [key.partition(".")[2] for key in _BUILT_IN]),
        ("procedures.md", PROCEDURES),
        ("record.md", FACTS),
        ("simulators.md", FAULT_KINDS),
    ],
)
def test_its_lists_are_whole(page, names):
    assert set(names) <= set(spans(PAGES[DOCS / page]))


def fields_of(model, prefix=""):
    for field in model.model_fields.values():
        yield prefix + field.alias, field
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from fields_of(kind, f"{prefix}{field.alias}.")


BENCH_KEYS = dict(fields_of(BenchConfig))
PLAN_KEYS = {key: field for plan in PROCEDURES.values() for key, field in fields_of(plan)}
SPECIFICATION_KEYS = dict(fields_of(Part, "part.")) | {
    key: field for kind in KINDS.values() for key, field in fields_of(kind, "requirement.")
}
KEYS = BENCH_KEYS | PLAN_KEYS | SPECIFICATION_KEYS


def keys_in(line):
    """After `limits.min_width`, a bare `.max_width` is of the same table."""
    table = ""
    for span in spans(line):
        if re.fullmatch(r"\.\w+", span) and table:
            yield table + span
        elif re.fullmatch(r"[a-z_]+(\.\w+)?", span) and span.split(".")[0] in {*KEYS, "part", "requirement"}:
            table = span.split(".")[0]
            yield span


@each_page
def test_its_keys_exist(page):
    named = {key for line in PAGES[page].splitlines() for key in keys_in(line) if "." in key}
    files_and_json = {key for key in named if key.endswith((".toml", ".daq", ".html", ".bound"))}
    assert named - files_and_json <= set(KEYS)


@pytest.mark.parametrize(("heading", "keys"), [("The bench file", BENCH_KEYS), ("The plan file", PLAN_KEYS)])
def test_its_defaults_are_the_products(heading, keys):
    section = PAGES[DOCS / "files.md"].split(f"## {heading}")[1].split("## ")[0]
    rows = re.findall(r"^\| (`.*?) \|([ \d.,%µmsAVΩ]*)\|", section, re.MULTILINE)
    figures = [(names, defaults) for names, defaults in rows if defaults.strip()]
    assert figures
    for names, defaults in figures:
        for key, shown in zip(keys_in(names), defaults.strip().split(", "), strict=True):
            unit = shown[-1].replace("Ω", "ohm")
            value = float(shown) if unit.isdigit() else parse_quantity(shown, unit)
            assert keys[key].default == pytest.approx(value), key


@cache
def words_of_the_source():
    files = [file for folder in ("daq", "drivers", "simulators") for file in (ROOT / folder).rglob("*.py")]
    return set(re.findall(r"\w+", "".join(file.read_text(encoding="utf-8") for file in files)))


@each_page
def test_its_fields_and_modules_exist(page):
    known = {part for key in KEYS for part in key.split(".")} | words_of_the_source()
    for span in spans(PAGES[page]):
        if re.fullmatch(r"[a-z]+(_\w+)+", span):
            # An export adds the unit to some of its names.
            assert {span, span.removesuffix("_A")} & known, span
        elif re.fullmatch(r"[\w/]+\.py", span):
            assert (ROOT / span).exists() or (ROOT / "daq" / span).exists(), span
