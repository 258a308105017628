"""The docstrings of the public interface, and the page that is made of them."""

import doctest
import re
import runpy

import pytest

import distsim
from support import ROOT

REFERENCE = runpy.run_path(str(ROOT / "scripts/manual/reference.py"))
PAGE = (ROOT / "docs/api.md").read_text()
EXAMPLES = {
    section.partition("\n")[0]: re.findall(r"```pycon\n(.*?)```", section, re.DOTALL)
    for section in re.split(r"^#+ ", PAGE, flags=re.MULTILINE)
    if "```pycon" in section
}


def test_the_page_is_current_and_has_every_exported_name():
    assert REFERENCE["page"]() == PAGE, "run scripts/update-docs"
    assert set(REFERENCE["documented"]()) - set(REFERENCE["RETURNED"]) == set(distsim.__all__)


def test_every_parameter_is_explained():
    entries = REFERENCE["documented"]().values()
    functions = [
        each for entry in entries for each in (entry, *REFERENCE["members_of"](entry)) if each.is_function
    ]
    unexplained = [
        f"{function.path}({parameter.name})"
        for function in functions
        for parameter in function.parameters
        if parameter.name not in ("self", "cls")
        and not re.search(rf"`{parameter.name}[`(]|\b{parameter.name}:", function.docstring.value)
    ]
    assert len(functions) > 50 and not unexplained, ", ".join(unexplained)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_give_what_they_show(name):
    test = doctest.DocTestParser().get_doctest(
        "\n".join(EXAMPLES[name]), {"__name__": "example"}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed
