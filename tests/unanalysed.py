"""`daq` with no analysis process, which takes longer to start than most tests of the bench take to run."""

import sys

from daq.cli import main


async def no_result(*_):
    return None


if __name__ == "__main__":
    if sys.argv[1] in ("run", "serve"):
        from daq.service.analyst import Analyst

        Analyst._call = no_result
    main()
