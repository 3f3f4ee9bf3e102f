import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs.make_reference import DOCS, FIELDS, PYTHON, diagnosis, reference

README = DOCS.parent / "README.md"
PAGES = [README, *DOCS.glob("*.md")]


def test_the_reference_is_current():
    assert (DOCS / "reference.md").read_text(encoding="utf-8") == reference(), "run `make docs`"
    assert (DOCS / "diagnosis.md").read_text(encoding="utf-8") == diagnosis(), "run `make docs`"


def paths(value, documented, prefix=""):
    """The dotted paths in a JSON value, going no deeper than a documented one."""
    if prefix in documented or not isinstance(value, dict | list):
        return {prefix}
    if isinstance(value, list):
        return paths(value[0], documented, f"{prefix}[]") if value else {prefix}
    inner = (paths(item, documented, f"{prefix}.{key}".lstrip(".")) for key, item in value.items())
    return set().union(*inner)


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("analyze and score", "analyze shaking.mat --bearing 6205 --unit g"),
        ("info", "info inner.mat"),
        ("bearing", "bearing 6205 --rpm 1500"),
        ("compare", "compare --synthetic --rank 3 --noise 0 --runs 3 --iterations 5"),
    ],
)
def test_the_documented_fields_are_the_printed_ones(cli, sample_data, title, words):
    shutil.copy(sample_data / "inner.mat", ".")
    cli("simulate", "shaking.mat", "--fault", "inner", "--imbalance", 12)
    assert paths(json.loads(cli(*words.split()).stdout), FIELDS[title]) == FIELDS[title].keys()


def test_the_readmes_commands_run_and_print_what_it_shows(sample_data, tmp_path):
    shutil.copytree(sample_data, tmp_path / "sample_data")
    for path in (tmp_path / "sample_data").iterdir():
        os.utime(path, (1.7e9, 1.7e9))  # or --history would wait for them to settle
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": search_path, "COLUMNS": "80"}
    blocks = re.findall(r"```console\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)
    steps = re.split(r"^\$ ", "".join(blocks), flags=re.MULTILINE)[1:]
    assert len(steps) > 5
    for command, *shown in map(str.splitlines, steps):
        run = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True,
        )  # fmt: skip
        assert run.returncode == 0 and run.stdout, (command, run.stderr)
        assert [line.rstrip() for line in run.stdout.splitlines()[:2]][: len(shown)] == shown[:2]


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(DOCS.parent)
    exec(re.search(r"```python\n(.*?)```", PYTHON, re.DOTALL)[1], {})
    status, best = capsys.readouterr().out.splitlines()
    assert status == "fault outer" and float(best) > 0.77


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
