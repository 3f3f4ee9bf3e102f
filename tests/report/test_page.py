import re
from dataclasses import replace

import numpy as np
import pytest

from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.report.index import write_index
from shinbo_cli.report.page import write_report
from tests.report.analyses import AWKWARD_NAMES, repeated, simulated, unusable, with_origin
from tests.report.browser import Browser, find_chromium

PHONE, DESKTOP = (360, 780), (1366, 768)
NAMES = " ".join(AWKWARD_NAMES)

OVERFLOWING = """[...document.querySelectorAll("body, body *:not(svg *)")].filter(element =>
    element.getBoundingClientRect().right > innerWidth + 0.5
    || (element.clientWidth && element.scrollWidth > element.clientWidth + 1)
).map(element => element.outerHTML.slice(0, 80))"""
IMAGE_SCALES = """[...document.images].map(image =>
    image.naturalWidth && image.getBoundingClientRect().width / image.naturalWidth)"""


def page_of(analysis, path):
    write_report(analysis, path, ReadOptions())
    return path.read_text("utf-8")


@pytest.mark.parametrize("waveform", [0.0, np.nan])
def test_an_unusable_recording_still_gets_its_verdict_and_provenance(waveform, tmp_path):
    page = page_of(unusable(waveform), tmp_path / "page.html")
    for text in ("INCONCLUSIVE", "It is silent.", "Check the cable.", "0123456789abcdef" * 4):
        assert text in page
    assert "Components" not in page


def test_a_name_that_is_not_valid_text_is_spelt_out(tmp_path):
    page = page_of(with_origin(unusable(), source="caf\udce9\u202e.wav"), tmp_path / "page.html")
    assert r"<h1>caf\udce9\u202e.wav</h1>" in page


def test_the_segments_of_an_hour_stay_under_three_megabytes(tmp_path):
    page = page_of(repeated(360), tmp_path / "page.html")
    assert 'id="timeline-plot"' in page
    assert len(page.encode()) < 3_000_000


@pytest.mark.skipif(not find_chromium(), reason="no chromium on PATH")
def test_pages_work_in_a_browser(tmp_path):
    source = f"{'long_' * 20}.wav"
    analysis = with_origin(simulated("inner"), source=source, channel=NAMES, unit=NAMES)
    analysis = replace(analysis, warnings=(NAMES,))
    page, index = tmp_path / "łożysko #1.html", tmp_path / "index.html"
    write_report(analysis, page, ReadOptions(channel=NAMES))
    failed = {"source": NAMES, "error": NAMES}
    write_index([failed, analysis.to_dict() | {"report": str(page)}], index)

    with Browser(find_chromium(), tmp_path / "profile") as browser:
        browser.call("Page.setBypassCSP", enabled=True)  # the escaping must hold by itself
        for size in (PHONE, DESKTOP):
            for path in (index, page):
                browser.open(path, *size)
                assert browser.value(OVERFLOWING) == []
                assert browser.value("document.scripts.length") == 0
                assert NAMES in browser.value("document.body.innerText")
                asked = [
                    sent["request"]["url"] for sent in browser.seen("Network.requestWillBeSent")
                ]
                assert [url for url in asked if not url.startswith("data:")] == [path.as_uri()]
            scales = browser.value(IMAGE_SCALES)
            assert len(scales) == 3 + 3 * len(analysis.components) + 3
            assert min(scales) > 0.9, "an image is missing, or too small to read"
        assert browser.value("document.images[0].getBoundingClientRect().bottom") < DESKTOP[1]

        printed = browser.pdf()
        sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", printed)
        assert 2 <= len(sizes) <= 4
        assert np.array(sizes, int) == pytest.approx(np.full((len(sizes), 2), (595, 842)), abs=1)

        browser.open(index, *PHONE)
        assert browser.value("document.links[0].href") == page.as_uri()
