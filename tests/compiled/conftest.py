import pytest

from pqframe.solver.compiled import solver
from pqframe.solver.compiled.binding import BoundPath


@pytest.fixture
def compiled_only(monkeypatch):
    """Fails the test unless the compiled loop ran, and never handed over to the Python loop."""
    calls, solve = [], BoundPath.solve

    def refuse(*_):
        raise AssertionError("The compiled loop handed over.")

    monkeypatch.setattr(solver, "PythonSolver", refuse)
    monkeypatch.setattr(BoundPath, "solve", lambda *given: calls.append(1) or solve(*given))
    yield
    assert calls
