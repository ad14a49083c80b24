"""No files import each other in a circle, even inside a function or only for annotations."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(*packages):
    """For each module of these packages, the others that it names."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for package in packages
        for path in package.rglob("*.py")
    }
    graph = {}
    for module, path in files.items():
        named = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                named |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                named |= {member if member in files else node.module for member in members}
        graph[module] = named & files.keys() - {module}
    return graph


def test_no_files_import_in_a_circle():
    graph = imports(ROOT / "pqframe", ROOT / "plugins" / "pqframe_plugins")
    assert "pqframe.solver.loop" in graph["pqframe.solver.factory"]
    graphlib.TopologicalSorter(graph).prepare()


def test_a_circle_through_a_function_would_be_found(tmp_path):
    (package := tmp_path / "pair").mkdir()
    (package / "a.py").write_text("from pair import b")
    (package / "b.py").write_text("def late():\n    from pair.a import b")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(package)).prepare()


def test_parts_are_probed_only_through_capabilities():
    folders = ["problem", "stopping", "screening", "solver", "testing", "../plugins"]
    files = [path for folder in folders for path in (ROOT / "pqframe" / folder).rglob("*.py")]
    probes = [
        f"{path.name}:{node.lineno}"
        for path in files
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Name) and node.id in ("hasattr", "getattr")
    ]
    assert files and not probes
