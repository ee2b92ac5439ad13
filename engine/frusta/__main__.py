"""`python -m frusta`."""

import sys

from frusta.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
