"""The report on a terminal, in CSV, in a notebook and in a browser. Names stay text in each."""

import base64
import csv
import html
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import pqframe

BROWSER = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chrome"))), None)
MARKUP = ["<script>document.title=1</script>", '"><img src=x>', "</td><b>&amp;", "]]><!--"]
FORMULAS = ["=1+1", "@SUM(A1)"]
OTHERS = ["$\\frac{a$ b", "_größe 年齢"]
CONTROLS = {"\x1b[2Jred": "\\x1b[2Jred", "left\u202eright": "left\\u202eright"}
NAMES = [*MARKUP, *FORMULAS, *OTHERS, *CONTROLS]
SHOWN = [CONTROLS.get(name, name) for name in NAMES]
TARGET, LABELS = "</title><i>y", ["<s>no", "<u>yes"]

# The report runs no script, so a page around it asks the browser what it made of it.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe src="report.html" width="400" onload="
  const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  document.querySelector('pre').textContent = JSON.stringify({
    title: page.title,
    cells: all('td').map(cell => cell.textContent),
    tags: all('body *').map(element => element.localName),
    drawn: all('img').filter(image => image.naturalWidth).map(image => image.alt),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe>"""
OWN_TAGS = {"h1", "h2", "h4", "p", "strong", "div", "ul", "li", "figure", "figcaption", "img"}
OWN_TAGS |= {"table", "thead", "tbody", "tr", "th", "td"}


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.images = set(), [], {}
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            source = dict(attributes)["src"].removeprefix("data:image/svg+xml;base64,")
            self.images[dict(attributes)["alt"]] = ElementTree.fromstring(base64.b64decode(source))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((300, len(NAMES))), columns=NAMES)
    table[TARGET] = np.take(LABELS, table.sum(axis=1) + rng.logistic(size=300) > 0)
    return pqframe.fit(table.assign(**{"<hr>": 1}), target=TARGET)


@pytest.fixture(scope="module")
def page(fit, tmp_path_factory):
    fit.save_report(path := tmp_path_factory.mktemp("report") / "report.html")
    return path


def test_a_terminal_gets_one_screen_and_no_control_character(fit):
    for text in repr(fit), repr(fit.coefficients):
        lines = text.split("\n")
        assert all(line.isprintable() and len(line) <= 100 for line in lines)
        assert len(lines) <= 35
        assert all(name in text for name in SHOWN)


def test_a_spreadsheet_gets_no_formula(fit, tmp_path):
    fit.save_coefficients(tmp_path / "c.csv")
    with open(tmp_path / "c.csv", encoding="utf-8-sig", newline="") as file:
        found = {row["feature"]: float(row["coefficient"]) for row in csv.DictReader(file)}
    names = ["'" * (name in FORMULAS) + name for name in NAMES]
    assert found == {
        "(intercept)": fit.model.intercept,
        **dict(zip(names, fit.model.x, strict=True)),
    }


def test_a_notebook_gets_no_markup(fit):
    for content in fit._repr_html_(), fit.coefficients._repr_html_():
        parsed = Parsed(content)
        assert parsed.tags <= OWN_TAGS - {"img"}
        assert set(SHOWN) <= set(parsed.texts)


def test_the_page_holds_its_charts_and_their_names_as_text(page):
    parsed = Parsed(page.read_text(encoding="utf-8"))
    assert parsed.tags <= OWN_TAGS | {"html", "head", "meta", "title", "style", "body"}
    assert set(SHOWN) <= set(parsed.texts)
    assert list(parsed.images) == ["Cross-validation", "Calibration", "Path"]
    assert set(SHOWN) <= set(parsed.images["Path"].itertext())


def test_numbers_get_residuals_and_a_given_lam_no_curve(tmp_path):
    X = np.random.default_rng(0).standard_normal((50, 3))
    pqframe.fit(X[:, :2], X.sum(axis=1), lam=0.1).save_report(path := tmp_path / "report.html")
    assert list(Parsed(path.read_text(encoding="utf-8")).images) == ["Residuals"]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome")
def test_a_browser_draws_the_page_on_a_narrow_screen(page):
    (probe := page.with_name("probe.html")).write_text(PROBE)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={page.parent / 'profile'}"]
    command = [BROWSER, *flags, "--dump-dom", probe.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", done.stdout)[1]))
    assert seen["title"] == f"Model of '{TARGET}'"
    assert {*SHOWN, *LABELS} <= set(seen["cells"])
    assert set(seen["tags"]) <= OWN_TAGS
    assert seen["drawn"] == ["Cross-validation", "Calibration", "Path"]
    assert seen["overflow"] == 0
