"""`python -m irpkit` is the `irpkit` command."""

import sys

from irpkit.cli import main

if __name__ == "__main__":
    sys.exit(main())
