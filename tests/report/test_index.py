import re

import pytest

from shinbo_cli.errors import OutputError
from shinbo_cli.report.index import write_index
from tests.report.analyses import simulated


def record(source, status, score=None, **more):
    base = simulated("outer").to_dict()
    evidence = [base["verdict"]["evidence"][0] | {"score": score}] if score else []
    verdict = base["verdict"] | {"status": status, "evidence": evidence}
    return base | {"source": source, "verdict": verdict, "report": f"{source}.html"} | more


def test_the_worst_comes_first_and_failures_come_before_the_healthy(tmp_path):
    records = [
        record("g", "no_fault"),
        {"schema": 1, "source": "f", "error": "f: no such file"},
        record("b", "fault", 9),
        record("e", "inconclusive"),
        record("c", "suspect", 50),
        record("a", "fault", 30, report=None, error="a: the disk is full"),
        record("d", "periodic", 99),
    ]
    write_index(records, tmp_path / "index.html")
    page = (tmp_path / "index.html").read_text("utf-8")
    assert re.findall(r'class="name"[^>]*>(\w)<', page) == list("abcdefg")
    assert "Fault: 2" in page
    assert "no such file" in page and "the disk is full" in page


def test_links_are_relative_and_cannot_pass_as_a_scheme(tmp_path):
    pages = [tmp_path / "out" / "javascript:a#b?.html", tmp_path / "ż ó.html"]
    records = [record("x", "fault", 9, report=str(page)) for page in pages]
    write_index(records, tmp_path / "out" / "index.html")
    links = re.findall(r'<a [^>]*href="(.*?)"', (tmp_path / "out/index.html").read_text("utf-8"))
    assert links == ["javascript%3Aa%23b%3F.html", "../%C5%BC%20%C3%B3.html"]


def test_our_own_index_is_replaced_but_not_the_users(tmp_path):
    path = tmp_path / "index.html"
    write_index([record("first", "no_fault")], path)
    write_index([record("second", "no_fault")], path)
    assert "second" in path.read_text("utf-8")
    path.write_text("<h1>The plant's home page</h1>")
    with pytest.raises(OutputError, match="left alone"):
        write_index([], path)
    assert path.read_text() == "<h1>The plant's home page</h1>"
