"""`python -m el0ps` is the `el0ps` command."""

import sys

from el0ps._cli import main

if __name__ == "__main__":
    sys.exit(main())
