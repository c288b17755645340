import re

import pytest

from reserving_udfs.published import FIGURES
from reserving_udfs.reports.reference import reference
from reserving_udfs.reports.validation import our_figure, validation
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {page.name: re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S) for page in PAGES}


def test_the_reference_is_fresh():
    assert (ROOT / "docs/reference.md").read_text("utf-8") == reference()


def test_the_validation_page_is_fresh():
    assert (ROOT / "docs/validation.md").read_text("utf-8") == validation()


@pytest.mark.parametrize("figure", FIGURES, ids=lambda figure: f"{figure.source} {figure.what}")
def test_a_published_figure(figure):
    assert our_figure(figure) == pytest.approx(figure.value, abs=figure.tolerance)


@pytest.mark.parametrize("page", [name for name, blocks in EXAMPLES.items() if blocks])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(EXAMPLES[page]), names)
    assert len(names) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#\s]+\.(?:md|png))", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
