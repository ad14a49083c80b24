"""Every python and sh block of the README and of docs/ runs. Each page gets its own process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import run_page

ROOT = Path(__file__).parents[1]
PAGES = [p for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if run_page.blocks(p)]


def run(page, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, run_page.__file__, page],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page_runs(page, tmp_path):
    done = run(page, tmp_path)
    assert done.returncode == 0, done.stdout


def run_blocks(folder, *blocks):
    page = folder / "page.md"
    page.write_text("".join(f"```{language}\n{code}\n```\n\n" for language, code in blocks))
    return run(page, folder)


def test_blocks_share_a_folder_a_namespace_and_this_environment(tmp_path):
    done = run_blocks(
        tmp_path,
        ("python", "import sys"),
        ("console", "false"),
        ("sh", "python -c 'import sys; print(sys.prefix)' > prefix"),
        ("python", "print(open('prefix').read().strip() == sys.prefix)"),
    )
    assert (done.returncode, done.stdout) == (0, "True\n")


@pytest.mark.parametrize("block", [("python", "1 / 0"), ("sh", "false | cat\ntrue")])
def test_a_failing_block_fails_its_page(block, tmp_path):
    done = run_blocks(tmp_path, block)
    assert done.returncode == 1
    assert "page.md" in done.stdout
