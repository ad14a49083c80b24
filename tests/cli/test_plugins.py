import json
from pathlib import Path

RIVAL = """
import pqframe

def rival(scale, shift=float("inf")):
    "A [red]rival[/red]."

@pqframe.hookimpl
def pqframe_losses():
    return {"logistic": rival}
"""


def test_parts_are_listed_with_options_defaults_and_package(run):
    record = run("plugins --json").json
    parts = {(part["kind"], part["name"]): part for part in record["parts"]}
    assert len({kind for kind, _ in parts}) == 7 and record["clashes"] == []
    assert parts["loss", "huber"]["package"] == "pqframe"
    assert parts["loss", "huber"]["options"] == [{"name": "delta", "required": False, "default": 1}]
    out = run("plugins losses").out
    assert "delta=1.0" in out and "lbfgs" not in out
    assert "Did you mean 'hessian'" in run("plugins hesian", status=2).err


def test_failures_and_clashes_are_listed(start, tmp_path):
    Path("rival.py").write_text(RIVAL)
    (info := Path("rival-1.dist-info")).mkdir()
    (info / "METADATA").write_text("Name: rival\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[pqframe]\ngood = rival\nbad = rival_absent\n")
    text, record = (
        start(line, env={"PYTHONPATH": str(tmp_path)}) for line in ("plugins", "plugins --json")
    )
    out = text.communicate()[0]
    assert "A [red]rival[/red]." in out and "scale=(required), shift=inf" in out
    assert "rival_absent of rival failed to load" in out and "'logistic' cannot be used" in out
    record = json.loads(record.communicate()[0])
    assert sorted(record["clashes"][0]["packages"]) == ["pqframe", "rival"]
    assert len(record["failures"]) == 1
