"""Running checks one by one, and what comes of them."""

import textwrap
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import attrs

_CORE = Path(__file__).parents[1]


class Violation(Exception):
    """The part breaks its contract. The message says how."""


class Skip(Exception):
    """The check does not apply. The message says why."""


@attrs.frozen
class Finding:
    """The outcome of one check."""

    check: str
    status: Literal["passed", "failed", "skipped"]
    message: str


@attrs.frozen(repr=False)
class Report:
    """What `check` found. It is true if nothing failed, and prints as a table."""

    kind: str
    name: str
    findings: tuple[Finding, ...]
    #: The optional members that the part offers.
    capabilities: tuple[str, ...] = ()

    @property
    def failures(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.status == "failed")

    def __bool__(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        failed = ", ".join(finding.check for finding in self.failures)
        lines = [f"{self.kind} {self.name}: " + (f"FAILED ({failed})" if failed else "passed")]
        width = max((len(finding.check) for finding in self.findings), default=0)
        for finding in self.findings:
            status = "FAILED" if finding.status == "failed" else finding.status
            head = f"  {status:7}  {finding.check:{width}}  "
            body = textwrap.wrap(finding.message, 100 - len(head), break_long_words=False)
            lines.append((head + ("\n" + " " * len(head)).join(body)).rstrip())
        offers = ", ".join(self.capabilities) or "nothing optional"
        lines += textwrap.wrap(
            offers, 100, initial_indent="  offers   ", subsequent_indent=" " * 11
        )
        return "\n".join(lines)


@attrs.define
class Checklist:
    """A check is a function that raises Violation or Skip, and may return a remark."""

    findings: list[Finding] = attrs.Factory(list)

    @property
    def clean(self) -> bool:
        return all(finding.status != "failed" for finding in self.findings)

    def run(self, name: str, function: Callable[..., str | None], *arguments: object) -> bool:
        """Returns whether the check did not fail."""
        try:
            finding = Finding(name, "passed", function(*arguments) or "")
        except Skip as reason:
            finding = Finding(name, "skipped", str(reason))
        except Violation as reason:
            finding = Finding(name, "failed", str(reason))
        except Exception as error:
            finding = Finding(name, "failed", raised(error))
        self.findings.append(finding)
        return finding.status != "failed"

    def add(self, finding: Finding) -> None:
        self.findings.append(finding)

    def run_if_clean(
        self, name: str, function: Callable[..., str | None], *arguments: object
    ) -> None:
        """For a check that would only repeat an earlier failure, less clearly."""
        if self.clean:
            self.run(name, function, *arguments)
        else:
            self.findings.append(Finding(name, "skipped", "Fix the failures above first."))


def raised(error: BaseException) -> str:
    """An exception in one line, placed at the last line of the author's code that it crossed."""
    text = f"{type(error).__name__}: {str(error).rstrip('.')}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        path, package = Path(frame.f_code.co_filename), frame.f_globals.get("__package__") or ""
        if _CORE not in path.parents and package.partition(".")[0] not in ("numpy", "scipy"):
            return f"{text} (in {frame.f_code.co_name}, {path.name} line {line})."
    return f"{text}."
