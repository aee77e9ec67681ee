"""docs/interface.md lists what is public, no more and no less."""

import importlib
import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs" / "interface.md"
TEXT = PAGE.read_text("utf-8")
SECTIONS = dict(re.findall(r"^## (fleetlife\S*)\n(.*?)(?=^## |\Z)", TEXT, re.M | re.S))
MODULES = ["fleetlife", *(f"fleetlife.{x}" for x in ("classical", "physics", "neulieb", "plots"))]


def test_the_page_has_the_public_modules():
    assert list(SECTIONS) == MODULES


@pytest.mark.parametrize("name", MODULES)
def test_the_page_and_the_module_agree(name):
    module = importlib.import_module(name)
    listed = re.findall(r"^\| `(\w+)` \|", SECTIONS[name], re.M)
    assert sorted(listed) == sorted(module.__all__)
    assert [x for x in listed if not getattr(module, x).__doc__] == []


def test_every_link_leads_to_a_page_and_a_heading():
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT):
        text = (PAGE.parent / file).read_text("utf-8") if file else TEXT
        headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
        anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
        assert not anchor or anchor in anchors, (file, anchor)
