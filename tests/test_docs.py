import json
import re

import jsonschema
import pytest
from ruamel.yaml import YAML

from distsim.report import catalogue
from distsim.scenario.plan import make_plan
from support import ROOT, run

SCENARIOS = sorted((ROOT / "scenarios").glob("*.yaml"))
PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").glob("*.md"))]


def test_the_generated_pages_are_current():
    assert (ROOT / "docs/scenario.md").read_text() == catalogue.reference(), "run scripts/update-docs"
    assert json.loads((ROOT / "docs/scenario.schema.json").read_text()) == catalogue.json_schema()


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft202012Validator(catalogue.json_schema())


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_each_shipped_scenario_fits_the_schema_and_runs(path, validator, command, tmp_path):
    """From its copy, at its first point only, and smaller; docs/results.md comes from the whole of them."""
    assert command("--example", path.stem)[0] == 0
    path = tmp_path / path.name
    validator.validate(YAML(typ="safe").load(path))
    first = make_plan(path).points[0]
    smaller = {"input.n": min(float(first.scenario.input["n"]), 300)} if "n" in first.scenario.input else {}
    if first.scenario.exhaustive:  # its faults may be of use only to the search
        smaller["faults"] = None
    result = run(path, sweep={}, **{**first.sweep, **smaller}, trials=2, engine={}, exhaustive=None)
    assert result["points"][0]["summary"]["valid"] == 2 or first.scenario.faults


@pytest.mark.parametrize(
    "wrong",
    [
        {"protocol": "kcs-pap"},
        {"trails": 3},
        {"protocol": "kcs-pip", "params": {"coloring": "red"}},
        {"protocol": "kcs-pip", "input": {"generator": "grid"}},
        {"protocol": "luby-mis", "input": {"generator": "grid", "k": 1}},
    ],
)
def test_the_json_schema_rejects_mistakes(wrong, validator):
    assert not validator.is_valid(wrong)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
