import pytest

from pqframe.testing import check


@pytest.fixture
def caught():
    """Asserts that the first check to fail is the named one, and that it says these words."""

    def caught(part, name, words, **options):
        report = check(part, **options)
        assert not report, report
        assert report.failures[0].check == name, report
        assert words in report.failures[0].message, report

    return caught
