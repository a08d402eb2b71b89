"""The pages that a newcomer reads first say what the product does."""

import re

import pytest

import shopfleet
from shopfleet.checking import check_plant
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[2:] if f"docs/{page.name}" not in readme] == []


def test_the_tutorials_plant_is_as_described(tmp_path):
    path = tmp_path / "my-shop.yaml"
    path.write_text(example("docs/tutorial.md", "yaml"))
    findings = check_plant(shopfleet.load_plant(path), path.name)
    assert findings["max_jobs_per_hour"] == pytest.approx(30) and findings["warnings"] == []
    summary = shopfleet.simulate(path, jobs=10)
    assert (summary.jobs_finished, summary.violations) == (10, [])


def test_the_plant_with_stores_and_ovens_runs(tmp_path):
    path = tmp_path / "discs.yaml"
    path.write_text(example("docs/work.md", "yaml"))
    assert check_plant(shopfleet.load_plant(path), path.name)["warnings"] == []
    summary = shopfleet.simulate(path, jobs=5)
    assert (summary.jobs_finished + summary.jobs_scrapped, summary.violations) == (5, [])


def test_the_contributors_policy_works():
    names, moves = {}, []
    exec(example("CONTRIBUTING.md", "python"), names)

    class Watched(names["ShortestQueue"]):
        def decide(self, shop):
            for move in super().decide(shop):
                yield move
                moves.append(shop.job(move.job).destination == move.to)

    summary = shopfleet.simulate("tiny-shop", policy=Watched(), jobs=6)
    assert (summary.jobs_finished, summary.violations) == (6, [])
    assert len(moves) >= 12 and all(moves)


def test_every_public_name_can_be_imported_and_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    for name in shopfleet.__all__:
        assert getattr(shopfleet, name).__name__ == name
        assert re.search(rf"`(shopfleet\.)?{name}\b", text), name


def test_every_file_that_the_architecture_page_names_exists():
    folders = ("controller", "adapters", "shopfleet")
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text())
    assert named and [name for name in named if not any(path.endswith(f"/{name}") for path in files)] == []
