"""What `--json` prints."""

import json


def print_json(value: object) -> None:
    from daq.record.plain import plain

    print(json.dumps(plain(value), indent=2, allow_nan=False))
