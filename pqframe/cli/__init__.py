"""The `pqframe` command. It parses and prints; the numerics live elsewhere.

Modules here import NumPy, and whatever needs it, only inside functions, to keep `--help` quick.
"""

from collections.abc import Sequence


def main(args: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's, and return its exit status."""
    try:  # Ctrl-C during an import at the top of this file would print a traceback
        from pqframe.cli.process import run

        return run(args)
    except KeyboardInterrupt:
        return 130
