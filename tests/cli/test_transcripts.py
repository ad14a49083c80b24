"""The README and the tutorial show what their examples on the penguins print."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMAND = re.compile(r"```console\npqframe (.*)\n```\n\n```text\n([^`]*)```")
SESSION = re.compile(r"```pycon\n([^`]*)```")
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")


@pytest.fixture(params=["README.md", "docs/tutorial.md"])
def page(request):
    Path("docs").mkdir()
    shutil.copy(ROOT / "docs/penguins.csv", "docs")
    return (ROOT / request.param).read_text(encoding="utf-8")


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def test_commands(run, page):
    examples = COMMAND.findall(page)
    assert examples
    for line, shown in examples:
        printed = run(line).out
        assert NUMBER.sub("0", printed).split() == NUMBER.sub("0", shown).split()
        # Last digits, and so the whole of a gap, depend on the processor.
        printed, shown = (text.partition("Certified")[0] for text in (printed, shown))
        assert numbers(printed) == pytest.approx(numbers(shown), rel=0.02, abs=2e-3)


def test_python(page):
    session = doctest.DocTestParser().get_doctest("\n".join(SESSION.findall(page)), {}, "", "", 0)
    outcome = doctest.DocTestRunner().run(session)
    assert outcome.attempted
    assert not outcome.failed
