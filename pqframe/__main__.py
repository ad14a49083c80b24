"""`python -m pqframe`."""

import sys

from pqframe.cli import main

if __name__ == "__main__":
    sys.exit(main())
