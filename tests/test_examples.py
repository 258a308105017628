"""`distsim --example`. tests/test_docs.py runs each example from its copy."""

import pytest

from support import ROOT


def test_the_list_has_a_line_for_each_example(command):
    status, said, _ = command("--example")
    lines = dict(line.split(maxsplit=1) for line in said.partition("\n\n")[0].splitlines())
    assert status == 0 and lines.keys() == {path.stem for path in (ROOT / "scenarios").glob("*.yaml")}
    assert next(iter(lines)) == "quickstart"
    assert [
        name for name, text in lines.items() if not text.endswith(".") or text.startswith("protocol:")
    ] == []


def test_an_example_comes_with_its_files_and_says_how_to_run_it(command, tmp_path):
    assert command("--example", "ruling-set")[1].endswith("To run it: distsim ruling-set.yaml\n")
    assert command("--example", "practical.yaml")[0] == 0
    copied = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert copied == {"ruling-set.yaml", "ruling_set.py", "practical.yaml", "data/auction.lp"}
    assert "already here, and unchanged" in command("--example", "ruling-set")[1]


def test_nothing_is_overwritten(command, tmp_path):
    (tmp_path / "ruling_set.py").write_text("mine")
    status, _, said = command("--example", "ruling-set")
    assert status == 2 and "ruling_set.py is already here" in said
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_link_that_leads_nowhere_is_not_written_through(command, tmp_path):
    (tmp_path / "quickstart.yaml").symlink_to(tmp_path / "elsewhere")
    assert command("--example", "quickstart")[0] == 2 and not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["--example", "quikstart"], "Did you mean 'quickstart'"),
        (["--example", "../pyproject"], "there is no example"),
        (["scenarios/quickstart.yaml"], "`distsim --example quickstart` copies"),
        (["mine.yaml"], "`distsim --example` lists"),
    ],
)
def test_errors_point_to_the_examples(arguments, hint, command):
    status, _, said = command(*arguments)
    assert status == 2 and hint in said
