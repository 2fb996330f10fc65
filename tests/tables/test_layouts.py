"""Whatever its layout, a known test is read truly or asked about. `layouts.py` writes the files."""

import re
import shlex

import pytest

from daq.errors import InputError
from tests.tables.layouts import devices, written


def offers(question):
    """The sets of options that a question offers."""
    lines = re.findall(r"give (--.*?)(?:, or .*)?$", question, re.MULTILINE) if "\n" in question else []
    for words in map(shlex.split, lines or re.findall(r'--[\w-]+ (?:"[^"]*"|\w+)', question)):
        pairs = [
            (flag[2:].replace("-", "_"), name) for flag, name in zip(words[::2], words[1::2], strict=True)
        ]
        yield dict(pairs) | {"ignore_column": [name for flag, name in pairs if flag == "ignore_column"]}


def test_a_random_layout_gives_the_true_data_or_a_question_that_leads_to_them(read):
    def gives_the_truth(file, options):
        try:
            return devices(read(file.text, **options)) == file.truth
        except InputError:
            return False

    questions = 0
    for file in map(written, range(100, 400)):
        try:
            assert devices(read(file.text)) == file.truth, file.text
        except InputError as question:
            questions += 1
            if file.headings == "ordinary" or not any(
                gives_the_truth(file, each) for each in offers(str(question))
            ):
                pytest.fail(f"{question}\n{file.text}")
    assert 0 < questions < 25
