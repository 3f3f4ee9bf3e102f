import json
import re
from pathlib import Path

import pytest

from shinbo_cli.errors import OutputError
from shinbo_cli.report.index import write_index
from tests.report.analyses import simulated


def record(source, level, status, depth=None, score=9, **more):
    base = simulated("outer").to_dict()
    evidence = [base["verdict"]["evidence"][0] | {"score": score, "depth": depth}] if depth else []
    return base | {
        "source": source,
        "condition": {"level": level, "reasons": [f"Reason {source}."]},
        "verdict": base["verdict"] | {"status": status, "evidence": evidence},
        "report": f"{source}.html",
        **more,
    }


def test_the_worst_is_by_condition_then_status_then_depth_and_never_by_score(tmp_path):
    records = [
        record("g", "ok", "no_fault"),
        {"schema": 1, "source": "f", "error": "f: no such file"},
        record("c", "alert", "fault", 0.6, score=300),
        record("e", "watch", "periodic", 3.0, score=900),
        record("d", "watch", "suspect", 0.2),
        record("b", "alert", "fault", 1.4, report=None, error="b: the disk is full"),
        record("a", "danger", "no_fault"),
    ]
    write_index(records, tmp_path / "index.html")
    page = (tmp_path / "index.html").read_text("utf-8")
    assert re.findall(r'class="name"[^>]*>(\w)<', page) == list("abcdefg")
    assert "Alert: 2" in page and "Reason a." in page and "NO BEARING FAULT" in page
    assert "no such file" in page and "the disk is full" in page


def test_a_record_of_the_first_release_is_listed_by_its_status(tmp_path):
    printed = Path(__file__).parents[1] / "compatibility" / "v1" / "printed.jsonl"
    write_index(
        [json.loads(line) for line in printed.read_text().splitlines()], tmp_path / "i.html"
    )
    assert "ALERT" in (tmp_path / "i.html").read_text("utf-8")


def test_links_are_relative_and_cannot_pass_as_a_scheme(tmp_path):
    pages = [tmp_path / "out" / "javascript:a#b?.html", tmp_path / "ż ó.html"]
    records = [record("x", "alert", "fault", report=str(page)) for page in pages]
    write_index(records, tmp_path / "out" / "index.html")
    links = re.findall(r'<a [^>]*href="(.*?)"', (tmp_path / "out/index.html").read_text("utf-8"))
    assert links == ["javascript%3Aa%23b%3F.html", "../%C5%BC%20%C3%B3.html"]


def test_our_own_index_is_replaced_but_not_the_users(tmp_path):
    path = tmp_path / "index.html"
    write_index([record("first", "ok", "no_fault")], path)
    write_index([record("second", "ok", "no_fault")], path)
    assert "second" in path.read_text("utf-8")
    path.write_text("<h1>The plant's home page</h1>")
    with pytest.raises(OutputError, match="left alone"):
        write_index([], path)
    assert path.read_text() == "<h1>The plant's home page</h1>"
