"""The configs, commands and programs that the manual shows, run in the order of each page."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, load, lyric, solve, write

pytestmark = pytest.mark.release_only
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(yaml|sh|c|python|octave)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def execute(*command):
    paths = {
        "PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "build" / "python"),
        "OCTAVE_PATH": str(ROOT / "build" / "octave"),
        "MPLBACKEND": "agg",
    }
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | paths)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_c(code):
    build = ROOT / "build"
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include", f"-L{build}"]
    execute(
        "cc", *flags, write(code, "main.c"), "-llyric-io", "-llyric-core", f"-Wl,-rpath,{build}"
    )
    assert execute("./a.out").splitlines() == re.findall(r"/\* prints (.*?) \*/", code)


RUNNERS = {
    "yaml": lambda code: np.testing.assert_array_less(0, solve(code)["norm"].max()),
    "sh": lambda code: execute("bash", "-ec", code),
    "c": run_c,
    "python": lambda code: execute("python", "-c", code),
    "octave": lambda code: execute("octave", "-qf", "--eval", code),
}


def example_of(page):
    needs_octave = any(language == "octave" for language, _ in BLOCK.findall(page.read_text()))
    return pytest.param(page, id=page.name, marks=[pytest.mark.complete] * needs_octave)


@pytest.mark.parametrize("page", [example_of(p) for p in PAGES if BLOCK.search(p.read_text())])
def test_examples(page):
    shutil.copytree(ROOT / "config", "config")
    Path("bin").mkdir()
    Path("bin/lyric").symlink_to(PROGRAM)
    Path("bin/python").symlink_to(sys.executable)
    for language, code in BLOCK.findall(page.read_text()):
        RUNNERS[language](code)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def test_links_lead_somewhere():
    links = [
        ((p.parent / path).resolve() if path else p, anchor)
        for p in PAGES
        for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", p.read_text())
    ]
    assert {target for target, _ in links} >= set(PAGES[1:])
    assert [target for target, _ in links if not target.exists()] == []
    assert [(page, name) for page, name in links if name and name not in anchors(page)] == []


@pytest.mark.parametrize("config", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.stem)
def test_example_configs_agree_with_cvode(config):
    assert lyric("run", config, "-o", "given.h5", "--quiet").stderr == ""
    shutil.copytree(config.parent, ".", dirs_exist_ok=True)
    other = solve(config.read_text(), "solver.method=cvode", "solver.steps=null")
    np.testing.assert_allclose(load("given.h5")["trace"], other["trace"], rtol=1e-4)
