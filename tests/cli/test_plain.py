"""What a person reads: the answer first, each warning once, figures that were measured, and the help."""

import pkgutil
import re

import pytest
import typer.main

import daq.cli as cli
from daq.config.units import format_bound
from daq.findings import Findings
from simulators import FAULT_KINDS

LOT = "current_mA,trials,fires\n700,12,1\n760,12,4\n820,12,8\n880,12,11\n"
APART = "current_mA,fired\n300,0\n320,0\n340,0\n380,1\n400,1\n420,1\n"
TWO_LOTS = "lot,current_mA,trials,fires\n" + "".join(
    f"{lot},{row}\n" for lot in ("A7", "B9") for row in LOT.splitlines()[1:]
)
COMMANDS = typer.main.get_command(cli.build_app()).commands


def flags(command):
    return {flag for parameter in COMMANDS[command].params for flag in parameter.opts}


@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        (["analyze", LOT], "With 95 % confidence, at most 1 device in 1,000 fires at"),
        (["analyze", TWO_LOTS, "--by-group"], "A7: With 95 % confidence"),
        (["analyze", LOT, "--at", "600"], "At 600 mA the probability of firing is at most"),
        (["analyze", LOT, "--at", "950"], "At 950 mA the probability of firing is at least"),
        (["analyze", APART], "Every fire lies above every no-fire"),
        (["compare", LOT, LOT], "are not shown to differ"),
        (["margin", LOT, "--exposure", "50"], "An exposure of 50 mA is below the no-fire level"),
        (["demonstrate", "--reliability", "0.999"], "takes 2995 trials"),
    ],
)
def test_the_answer_comes_first_and_the_method_on_request(daq, table, arguments, answer):
    arguments = [table(each, f"{n}.csv") if "\n" in each else each for n, each in enumerate(arguments)]
    brief, full = daq(*arguments).out, daq(*arguments, "--method").out
    assert answer in brief.splitlines()[0]
    assert not re.search(r"Method:|probit|Wald|posterior|replay|Clopper|p-value", brief)
    assert brief.count("More than half of the trials") <= 1
    assert "Method: " in full
    assert set(brief.splitlines()) < set(full.splitlines())


def test_what_the_data_say_against_the_answer_stands_before_it_and_only_there(daq, table):
    out = daq("analyze", table(LOT + "0,1,1\n")).out
    assert out.startswith("Warning: A device fired at zero")
    assert out.count("fired at zero") == 1


def test_no_negative_current_is_given_as_a_bound(daq, table):
    staircase = table("current_mA,trials,fires\n360,1,0\n380,7,2\n400,12,6\n420,8,6\n440,2,2\n")
    assert daq("analyze", staircase, "--json").json["no_fire"]["bound"] < 0
    out = daq("analyze", staircase, "--probability", "1 %").out
    assert "none above zero" in out
    assert not re.search(r"-\d+ mA", out)


def test_an_option_takes_a_share_as_a_percentage(daq, table):
    found = daq("analyze", table(LOT), "--reliability", "99.5%", "--confidence", "90 %", "--json").json
    assert (found["reliability"], found["confidence"]) == (0.995, 0.9)
    assert daq("demonstrate", "--reliability", "90 %", "--confidence", "0.9", "--json").json["trials"] == 22
    refused = daq("analyze", table(LOT), "--confidence", "high")
    assert (refused.status, '"95 %"' in refused.err) == (2, True)


def test_a_warning_that_two_sources_share_is_said_once():
    warnings = ["Ramp: It is simulated.", "Left out: device 3.", "Train: It is simulated.", "Odd: device 3."]
    assert Findings("", "", {}, warnings=warnings * 2).further_warnings == [
        "Ramp and Train: It is simulated.",
        "Left out: device 3.",
        "Odd: device 3.",
    ]


def test_a_rounded_bound_claims_no_more_than_was_shown(daq, table):
    found, out = daq("analyze", table(LOT), "--json").json, daq("analyze", table(LOT)).out
    no_fire, all_fire = (float(re.search(rf"([\d.]+) mA or {side}", out)[1]) for side in ("less", "more"))
    assert no_fire.is_integer()
    assert 0 <= 1000 * found["no_fire"]["bound"] - no_fire < 1
    assert 0 <= all_fire - 1000 * found["all_fire"]["bound"] < 1


@pytest.mark.parametrize(
    ("value", "side", "limit", "shown"),
    [
        (0.40399, -1, None, "403 mA"),
        (1.2001, 1, 1.2, "1.21 A"),
        (1.2001, 1, 1.205, "1.201 A"),
        (0.40399, -1, 0.4035, "403.9 mA"),
    ],
)
def test_a_bound_is_never_rounded_across_its_limit(value, side, limit, shown):
    assert format_bound(value, "A", side, limit) == shown


def test_the_help_lists_every_command_once_under_a_task(daq):
    out = daq("--help").out
    modules = sorted(each.name for each in pkgutil.iter_modules(cli.__path__) if not each.ispkg)
    assert sorted(re.findall(r"^  ([a-z]+)  ", out, re.MULTILINE)) == modules
    assert out.index("Begin:") < out.index("  demo ") < out.index("Analyse results:")


def test_the_help_names_every_fault_and_explains_every_option():
    (fault,) = (each for each in COMMANDS["demo"].params if each.name == "fault")
    assert re.search(r"The kinds: (.*?)\.", fault.help)[1].split(", ") == list(FAULT_KINDS)
    helps = {(name, each.name): each.help for name, command in COMMANDS.items() for each in command.params}
    assert [key for key, text in helps.items() if not text or text.startswith("[")] == []


def test_a_report_takes_every_option_of_an_analysis():
    assert flags("report") - {"--out"} == flags("analyze")


def test_a_report_holds_what_the_options_add(daq, table, tmp_path):
    options = table(TWO_LOTS), "--by-group", "--at", "700", "--distribution-free", "--scale", "LOG10"
    assert daq("report", *options, "--json").json == daq("analyze", *options, "--json").json
    page = (tmp_path / "shots.html").read_text(encoding="utf-8")
    for words in ("B9: At 700 mA the probability", "The rows of A7", "Fire rates are pooled"):
        assert words in page
