"""The report on a phone and on paper."""

import re

import pytest

import bayes_ssr as ssr
from tests.helpers import LOADS, VALUES

# Every number whose characters do not all lie on one line.
BROKEN_NUMBERS = r"""() => {
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), broken = [];
    while (walker.nextNode()) {
        const node = walker.currentNode;
        if (node.parentElement.closest("pre")) continue;
        for (const found of node.data.matchAll(/\b(1 - )?\d+\.\d+(e[-+]\d+)?\b/g)) {
            const range = document.createRange();
            range.setStart(node, found.index);
            range.setEnd(node, found.index + found[0].length);
            const tops = new Set([...range.getClientRects()].map(box => Math.round(box.top)));
            if (tops.size > 1) broken.push(found[0]);
        }
    }
    return broken;
}"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    result = ssr.assess(strength=VALUES + 9, stress=LOADS + 1, seed=1)
    result.report(path, require=0.999, title="Bracket_" * 12)
    return path.as_uri()


@pytest.mark.parametrize("width", [320, 390, 1280])
def test_nothing_runs_off_the_screen_and_no_number_breaks(chromium, report, width):
    page = chromium.new_page(viewport={"width": width, "height": 800})
    page.goto(report)
    for summary in page.locator("summary").all():
        summary.click()
    assert re.search(r"\de-\d", page.inner_text("body"))
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.evaluate(BROKEN_NUMBERS) == []
    page.close()


def test_it_prints_on_a4_with_its_data(chromium, report):
    page = chromium.new_page(viewport={"width": 672, "height": 800})  # 178 mm, inside the margins
    page.goto(report)
    listed = "document.querySelector('.listing').checkVisibility()"
    assert not page.evaluate(listed)
    page.emulate_media(media="print")
    assert page.evaluate(listed)
    assert page.evaluate("document.documentElement.scrollWidth") == 672
    boxes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert {(round(float(w) / 72 * 25.4), round(float(h) / 72 * 25.4)) for w, h in boxes} == {
        (210, 297)
    }
    page.close()
