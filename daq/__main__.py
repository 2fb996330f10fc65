"""`python -m daq` is the `daq` command."""

from daq.cli import main

if __name__ == "__main__":
    main()
