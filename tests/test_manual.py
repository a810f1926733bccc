"""The README and the manual: their snippets run and print what they show, and their links lead somewhere."""

import re

import pytest

from scripts import manual
from tests.support import ROOT

SUMMARY = "converged after 1 iteration in 0.2 s; residual 1e-16\n"
each_page = pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text())


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_snippets_print_what_the_page_shows(page, tmp_path):
    with manual.reading(tmp_path) as reader:
        for block in manual.blocks(page):
            if not manual.agree(block.text, real := reader.follow(block)):
                assert block.text == real, "`make manual` renews the page"


@each_page
def test_links_lead_somewhere(page):
    broken = [link for link in links(page) if not link[0].exists() or (link[1] and link[1] not in anchors(link[0]))]
    assert broken == []


def test_the_readme_links_every_page_and_every_figure_is_shown():
    assert set(manual.PAGES[1:]) <= {path for path, _ in links(ROOT / "README.md")}
    assert set((ROOT / "docs/figures").iterdir()) <= {path for page in manual.PAGES for path, _ in links(page)}


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("converged after 12 iterations in 9.1 s; residual 3e-09\na,0.2500000001\n", True),
        (f"NOT {SUMMARY}a,0.25\n", False),
        (f"{SUMMARY}a,0.2501\n", False),
        (f"{SUMMARY}b,0.25\n", False),
        (f"{SUMMARY}a,0.25\nb,1\n", False),
    ],
)
def test_only_the_course_of_a_solve_and_rounding_may_differ(printed, agrees):
    assert manual.agree(f"{SUMMARY}a,0.25\n", printed) == agrees


def test_a_failing_or_outdated_snippet_is_noticed(tmp_path):
    with manual.reading(tmp_path) as reader:
        assert reader.follow(manual.Block("pycon", ">>> 1 + 1\n3\n", True)) == ">>> 1 + 1\n2\n"
        with pytest.raises(RuntimeError, match="status 2"):
            reader.follow(manual.Block("sh", "minsum flow absent.csv --source a --sink b\n", True))
