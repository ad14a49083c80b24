"""Check a part against its contract, and say what is wrong. It needs no test framework."""

from pqframe.testing.dispatch import assert_conforms, check
from pqframe.testing.report import Finding, Report

__all__ = ["Finding", "Report", "assert_conforms", "check"]
