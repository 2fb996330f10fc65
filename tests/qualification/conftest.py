import json

import pytest

from tests.qualification.lots import specification


@pytest.fixture
def judge(daq, table):
    """One requirement on tables, given as text, and on records. Returns its part of the JSON."""

    def run(requirement, *files, flags=()):
        paths = [
            table(each, f"t{at}.csv") if isinstance(each, str) else each for at, each in enumerate(files)
        ]
        result = daq("qualify", table(specification(requirement), "spec.toml"), *paths, "--json", *flags)
        assert result.status in (0, 1), result.err
        found = json.loads(result.out)
        assert (result.status == 0) == (found["verdict"] == "pass")
        return found["requirements"][0] | {"deviations": " ".join(found["deviations"])}

    return run
