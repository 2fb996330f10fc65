"""`python -m daq` is the `daq` command."""

import os
import sys

if __name__ == "__main__":
    # `-m` puts the working directory first, where a user's own files would shadow ours. Nothing that
    # could be shadowed, such as pathlib, may be imported before it is gone.
    if sys.path[0] == os.getcwd() != os.path.dirname(os.path.dirname(__file__)):  # noqa: PTH109, PTH120
        del sys.path[0]

    from daq.cli import main

    main()
