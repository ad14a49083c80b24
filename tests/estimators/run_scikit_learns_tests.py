"""Run the installed scikit-learn's own tests with pqframe's estimators in place of its own.

    python tests/estimators/run_scikit_learns_tests.py [PYTEST OPTIONS]

It fails if fewer than 93% pass, or if one fails that docs/sklearn.md does not explain. The files
also test code that has no counterpart here, so the tests that reach our solver are counted too.
"""

import collections
import functools
import re
import sys
from pathlib import Path

import pytest
import sklearn

import pqframe.sklearn
from pqframe.sklearn import bridge, lasso

FILES = [
    "linear_model/tests/test_coordinate_descent.py",
    "linear_model/tests/test_sparse_coordinate_descent.py",
    "covariance/tests/test_graphical_lasso.py",
]
LEAST_SHARE = 0.93
MANUAL = Path(__file__).parents[2] / "docs" / "sklearn.md"


def swap():
    """Before the tests are imported, since they name the classes in their decorators."""
    for module in (sklearn.linear_model, sklearn.covariance):
        for name in set(pqframe.sklearn.__all__) & set(module.__all__):
            setattr(module, name, getattr(pqframe.sklearn, name))


class Tally:
    def __init__(self):
        self.outcomes, self.ours = {}, set()

    @pytest.fixture(autouse=True)
    def note_calls(self, request, monkeypatch):
        """Every fit reaches the solver through one of these two."""

        def noted(function, *arguments, **options):
            self.ours.add(request.node.nodeid)
            return function(*arguments, **options)

        for module, name in ((bridge, "prepare"), (lasso, "validate")):
            monkeypatch.setattr(module, name, functools.partial(noted, getattr(module, name)))

    def pytest_runtest_logreport(self, report):
        if report.failed or (report.when == "call" and not report.skipped):
            self.outcomes[report.nodeid] = report.passed

    def share(self, tests, title):
        passed = sum(self.outcomes[test] for test in tests)
        print(f"{title}: {passed} of {len(tests)} pass ({passed / max(len(tests), 1):.1%})")
        return passed / max(len(tests), 1)


def main():
    swap()
    tally, root = Tally(), Path(sklearn.__file__).parent
    options = ["-q", "--tb=line", "-p", "no:cacheprovider", f"--rootdir={root}", *sys.argv[1:]]
    status = pytest.main([*options, *(str(root / file) for file in FILES)], plugins=[tally])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        return status
    share = tally.share(tally.outcomes, f"scikit-learn {sklearn.__version__}")
    tally.share(tally.ours & tally.outcomes.keys(), "Those that reached our solver")
    failed = [re.search(r"::(\w+)", test)[1] for test, ok in tally.outcomes.items() if not ok]
    manual, unexplained = MANUAL.read_text(encoding="utf-8"), False
    for name, count in collections.Counter(failed).items():
        explained = f"`{name}`" in manual
        unexplained |= not explained
        print(f"  {count} {name}{'' if explained else '  (not explained)'}")
    return int(share < LEAST_SHARE or unexplained)


if __name__ == "__main__":
    sys.exit(main())
