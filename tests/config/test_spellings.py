"""A file means the same in any case, and with its numbers in quotes."""

import re

import pytest

from daq.bench.bench import Bench
from daq.config.bench import BenchFile, parse_bench
from daq.config.examples import SIMULATED_BENCH, example_plan, example_plans, example_specification
from daq.config.specification import parse_specification
from daq.errors import InputError
from daq.procedures import parse_plan
from daq.service.admission import vet
from daq.simulated_bench import spec_of
from simulators.checks import check_spec

CHOICES = "procedure|quantity|scale|link|target|fixed|kind|mode|parity"


def respelled(text):
    text = re.sub(r"^((?:\[design\]\nname|" + CHOICES + r') *= *)("[a-z][^"]*")', shout, text, flags=re.M)
    return re.sub(r"^(\w+ *= *)([\d.]+|true|false)(?=\s)", r'\1"\2"', text, flags=re.M)


def shout(match):
    return match[1] + match[2].upper()


@pytest.mark.parametrize("name", example_plans())
def test_a_plan(name):
    text = example_plan(name).read_text(encoding="utf-8")
    usual, other = (parse_plan(each, name).plan for each in (text, respelled(text)))
    if usual.procedure == "go-no-go":
        bench = parse_bench(SIMULATED_BENCH.read_text(encoding="utf-8"), "bench")
        assert other._design_on(bench, 0) == usual._design_on(bench, 0)
    assert other.model_dump(exclude={"design"}) == usual.model_dump(exclude={"design"})
    assert respelled(text) != text


@pytest.mark.parametrize("name", ["airbag", "one-amp"])
def test_a_specification(name):
    text = example_specification(name).read_text(encoding="utf-8")
    usual, other = (parse_specification(each, name) for each in (text, respelled(text)))
    assert (other.part, other.requirements) == (usual.part, usual.requirements)


def test_a_lot_may_be_named_by_a_number():
    text = re.sub(r"(\[lot\]\nname = ).*", r"\g<1>7", example_plan("neyer").read_text(encoding="utf-8"))
    assert parse_plan(text, "plan").plan.lot.name == "7"


def test_a_driver():
    text = re.sub(r'(?m)^(driver = )("[^"]*")', shout, SIMULATED_BENCH.read_text(encoding="utf-8"))
    config = parse_bench(text, "bench")
    assert config.meter.driver == "KEYSIGHT-34401A"
    vet(Bench(BenchFile(SIMULATED_BENCH, text, config)), None)
    check_spec(spec_of(config, 1, ()))


def test_a_bench():
    text = SIMULATED_BENCH.read_text(encoding="utf-8")
    roles = '\n[simulation.stand_ins.Meter]\nlike = "Keithley-2000"\n'
    assert parse_bench(respelled(text) + roles, "b") == parse_bench(text + roles.lower(), "b")


@pytest.mark.parametrize("written", ['"0.99"', '"99 %"', '"0,99"', '" 9.9e-1 "'])
def test_a_share(written):
    text = example_plan("neyer").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^reliability = .*", f"reliability = {written}", text)
    assert parse_plan(text, "plan").plan.test.reliability == 0.99


@pytest.mark.parametrize("written", ['"1,000"', '"30.5"', '"thirty"', '"true"', '"0"'])
def test_what_is_no_count_in_quotes_is_still_refused(written):
    text = example_plan("neyer").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=r"test\.devices"):
        parse_plan(re.sub(r"(?m)^devices = .*", f"devices = {written}", text), "plan")


@pytest.mark.parametrize("written", ["Prüfstand 2", "Pru\N{COMBINING DIAERESIS}fstand 2 "])
def test_a_bench_has_one_name_however_it_is_typed(written):
    text = re.sub(
        r"(?m)^name = .*", f'name = "{written}"', SIMULATED_BENCH.read_text(encoding="utf-8"), count=1
    )
    assert parse_bench(text, "bench").name == "Prüfstand 2"
