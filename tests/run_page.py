"""Run the python and sh blocks of a Markdown page, in order, in the current folder."""

import re
import subprocess
import sys
import textwrap
import types
from pathlib import Path

FENCE = re.compile(r"^([ \t]*)(`{3,})(\w*)[^\n]*\n(.*?)^\1\2[ \t]*$", re.MULTILINE | re.DOTALL)


def blocks(page):
    """(language, code), with the code padded so that errors name the page's own lines."""
    text = page.read_text(encoding="utf-8")
    return [
        (match[3], "\n" * text.count("\n", 0, match.start(4)) + textwrap.dedent(match[4]))
        for match in FENCE.finditer(text)
        if match[3] in ("python", "sh")
    ]


def run(page):
    # As in a reader's session, definitions live in __main__ and the folder is importable.
    session = sys.modules["__main__"] = types.ModuleType("__main__")
    sys.path[0] = str(Path.cwd())
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), vars(session))
        elif subprocess.run(["bash", "-euo", "pipefail", "-c", code, str(page)]).returncode:
            sys.exit(f"This block of {page.name} failed:\n{code.strip()}")


if __name__ == "__main__":
    run(Path(sys.argv[1]))
