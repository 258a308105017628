"""The page in headless Chromium. Every test also fails on a console error or a network request."""

import json
import re
import shutil

import msgpack
import networkx as nx
import pytest
from course_programs import OPTIONS

from distsim import RunError, run_scenario, simulate
from distsim.cli import main
from distsim.report.page import write_report
from support import ROOT

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
AWKWARD_PROGRAM = """
def program(node):
    node.phase("</script><b>$x_1$")
    node.note(state="</script><!--" if node.id else "=1+1", huge=2**64 - 1, nothing=float("nan"))
    node.broadcast({(1, 2): b"\\xff", 3: float("nan"), "<img src=x>": 2**64 - 1})
    yield
"""
# One call for the whole walk, since each call to the browser costs more than a step.
WALK = """() => {
    const text = (id) => document.getElementById(id).textContent, steps = [];
    while (!text("round").startsWith("The end")) {
        document.getElementById("forward").click();
        steps.push({
            round: text("round"), phase: text("phase"), counts: text("counts"), key: text("legend-title"),
            arrows: document.querySelectorAll("#messages path").length,
            lost: document.querySelectorAll("#messages .lost").length,
            inbox: document.querySelectorAll("#inbox li").length,
            outbox: document.querySelectorAll("#outbox li").length,
        });
    }
    return steps;
}"""


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def page(browser):
    page, problems = browser.new_page(), []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda each: each.is_navigation_request() or problems.append(each.url[:80]))
    yield page
    page.close()
    assert [each for each in problems if not each.startswith("data:")] == []


@pytest.fixture(scope="module")
def packing(tmp_path_factory):
    return run_scenario(ROOT / "scenarios/replay.yaml", out=tmp_path_factory.mktemp("packing")).folder


def visit(page, folder):
    """Opens the report, and returns the traced trial as result.json has it."""
    page.goto((folder / "report.html").as_uri())
    page.locator("#replay").scroll_into_view_if_needed()
    return json.loads((folder / "result.json").read_text())["points"][0]["trials"][0]


def legend(page):
    return {name: int(count) for name, count in (each.split(" ×") for each in texts(page, "#legend li"))}


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def test_stepping_through_finds_the_messages_and_phases_of_the_result(page, packing):
    trial = visit(page, packing)
    page.uncheck("#skip")
    steps = page.evaluate(WALK)
    messages, rounds = [0] * trial["rounds"], dict.fromkeys((each["name"] for each in trial["phases"]), 0)
    for step in steps:
        if span := re.match(r"Rounds? (?:(\d+)–)?(\d+) of", step["round"]):
            messages[int(span[2]) - 1] = step["arrows"]
            assert step["counts"].startswith(f"{step['arrows'] or 'no'} message")
            rounds[step["phase"].split()[1]] += int(span[2]) - int(span[1] or span[2]) + 1
    assert messages == trial["per_round"]["messages"]
    assert rounds == {phase["name"]: phase["rounds"] for phase in trial["phases"]}
    assert steps[-1]["counts"] == "{0:,} of {0:,} messages so far".format(trial["messages"])
    assert legend(page)["chosen"] == trial["metrics"]["chosen"] > 0


def test_keys_slider_and_play_move_through_the_rounds(page, packing):
    trial = visit(page, packing)
    first, second = [at + 1 for at, sent in enumerate(trial["per_round"]["messages"]) if sent][:2]
    assert second > first + 1
    for key, expected in (("ArrowRight", first), ("ArrowRight", second), ("ArrowLeft", first)):
        page.keyboard.press(key)
        assert page.inner_text("#round") == f"Round {expected} of {trial['rounds']}"
    page.fill("#slider", "5")
    assert page.inner_text("#round").startswith("Round 5 ")

    page.clock.install()
    page.click("#play")
    page.clock.run_for(2000)
    page.click("#play")
    paused = page.input_value("#slider")
    page.clock.run_for(5000)
    assert int(page.input_value("#slider")) == int(paused) > 6
    page.click("#play")
    page.clock.run_for(100_000)
    assert page.inner_text("#round").startswith("The end")
    assert page.inner_text("#play") == "Play"


def test_the_shipped_colouring_shows_its_layers_and_then_its_colours(page, tmp_path):
    run_scenario(ROOT / "scenarios/replay-coloring.yaml", out=tmp_path)
    metrics = visit(page, tmp_path)["metrics"]
    assert texts(page, "#bands text") == ["layer 3", "layer 2", "layer 1"]
    keys = dict.fromkeys(step["key"] for step in page.evaluate(WALK))
    assert list(keys) == ["Nodes by layer", "Nodes by helper", "Nodes by color"]
    fills = page.eval_on_selector_all(".node circle", "all => all.map((each) => each.getAttribute('fill'))")
    assert len(set(fills)) == len(legend(page)) == metrics["colors_used"]
    page.select_option("#color-key", label="layer")
    assert len(legend(page)) == metrics["layers"]
    page.select_option("#arrangement", "distance")
    assert texts(page, "#bands text") == []


def test_lost_messages_are_marked_and_late_ones_reach_a_later_inbox(page, tmp_path):
    faults = {"delay": 1, "cuts": {"edges": [[0, 1]], "rounds": 1}, "crash": {"nodes": [3], "round": 2}}
    scenario = {"protocol": "flood-max", "input": {"generator": "path", "n": 4}, "params": {"rounds": 3}}
    run_scenario({**scenario, "faults": faults, "trace": True}, out=tmp_path)
    trial = visit(page, tmp_path)
    page.click(".node[data-node='1']")
    steps = page.evaluate(WALK)[:-1]
    assert sum(step["lost"] for step in steps) == trial["faults"]["cut"] == 2
    assert [(step["inbox"], step["outbox"]) for step in steps] == [(0, 2), (1, 2), (2, 2)]
    assert texts(page, ".node[data-node='3'] text:not(.name)") == ["✕"]


def test_a_users_text_stays_text(page, tmp_path):
    (tmp_path / "mine.py").write_text(AWKWARD_PROGRAM)
    edges = [["</script>", "$x_1$"], ["$x_1$", "=1+1"]]
    scenario = {"protocol": f"{tmp_path}/mine.py:program", "input": {"edges": edges}, "trace": True}
    run_scenario(scenario, out=tmp_path / "out")
    visit(page, tmp_path / "out")
    assert "unchecked" in page.inner_text(".verdict.open")
    page.click("#forward")
    page.select_option("#node-choice", label="$x_1$")
    assert page.inner_text("#phase") == "phase: </script><b>$x_1$"
    assert legend(page) == {"=1+1": 1, "</script><!--": 2}
    assert f"huge = {2**64 - 1}, nothing = nan" in page.inner_text("#inspector")
    payload = {(1, 2): b"\xff", 3: float("nan"), "<img src=x>": 2**64 - 1}
    assert texts(page, "#inbox li")[0].startswith(f"from </script>: {payload}")
    assert "</script>" in page.inner_text("#scenario")


def test_a_cut_short_trace_plays_as_far_as_it_goes(page, packing, tmp_path):
    folder = shutil.copytree(packing, tmp_path / "cut")
    trace = folder / "trace.msgpack"
    trace.write_bytes(trace.read_bytes()[:-2000])
    main(["--report", str(folder)])
    visit(page, folder)
    page.fill("#slider", page.get_attribute("#slider", "max"))
    assert page.inner_text("#round").startswith("The replay stops here")
    assert "cut short" in page.inner_text("#replay")


def test_the_page_fits_a_phone_and_its_figures_load(page, packing):
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, packing)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].map((each) => each.naturalWidth > 0)") == [True] * 4


@pytest.mark.parametrize(
    ("kinds", "shapes"),
    [
        ([["item", 2], ["<b>row", 1]], ["circle", "circle", "polygon"]),
        (None, ["circle"] * 3),
    ],
)
def test_each_kind_of_node_has_its_shape_and_a_legend(kinds, shapes, page, tmp_path):
    scenario = {
        "protocol": "luby-mis",
        "input": {"generator": "path", "n": 3},
        "trace": True,
        "report": False,
    }
    result = run_scenario(scenario, out=tmp_path)
    stage = {"type": "stage", "name": "s", "start": 0, "relay": 1, "apart": False, "labels": None}
    records = [
        {"type": "trace", "format": 1},
        {**stage, "ids": [3, 5, 9], "edges": [[3, 5], [9, 9]], "kinds": kinds},
        {"type": "messages", "round": 1, "phase": "s", "messages": [[3, 9, True, 8, 0]]},
    ]
    (tmp_path / "trace.msgpack").write_bytes(b"".join(map(msgpack.packb, records)))
    page.set_content(write_report(result, tmp_path).read_text())
    assert page.locator(".node .shape").evaluate_all("all => all.map(each => each.tagName)") == shapes
    assert page.locator("#kinds li").all_text_contents() == [name for name, _ in kinds or ()]
    assert page.locator("#kinds polygon").count() == shapes.count("polygon")


def test_the_models_options_show(page, tmp_path):
    def shown(name, **model):
        scenario = OPTIONS[name] | {"model": OPTIONS[name]["model"] | model, "trace": True}
        visit(page, run_scenario(scenario, out=tmp_path / name).folder)
        page.click("#forward")
        return page.locator("#replay").inner_text()

    text = shown("array links", ids="reversed")
    assert page.locator("#edges .forward, #edges .backward").count() == 9
    assert page.locator("#edges .missing").count() == 3
    assert "0 · id 8" in text and "Nodes by output" in text
    assert page.locator("img[alt*='Watched']").count() == 1
    assert "No node has an id" in shown("anonymous")
    assert page.locator(".port").count() == 2 * page.locator("#edges path").count()


def test_an_error_opens_at_its_node_and_thirty_nodes_have_their_names(page, tmp_path):
    def fragile(node):
        node.broadcast(node.id)
        yield
        return 1 / (node.id - 6)

    with pytest.raises(RunError) as caught:
        simulate(nx.gnm_random_graph(30, 60, seed=1), fragile, trace=True)
    page.goto(caught.value.replay(tmp_path / "error.html").as_uri())
    assert page.inner_text("#round") == "Round 1 of 1" and "raised the error" in page.inner_text("#inspector")
    assert texts(page, ".node:has(.raised) .name") == ["6"]
    assert texts(page, ".name:visible") == [str(id) for id in range(30)]
    page.set_content(caught.value.replay()._repr_html_())
    assert page.frame_locator("iframe").locator("#round").inner_text() == "Round 1 of 1"


@pytest.mark.parametrize(
    ("overflow", "travelling", "words"),
    [("queue", 2, "waits in a queue"), ("stretch", 0, "stretched to 3 real rounds by a message of 72 bits")],
)
def test_a_message_over_the_bandwidth_is_explained(overflow, travelling, words, page, tmp_path):
    def wordy(node):
        node.broadcast(0.5)
        yield node.sleep(until=4)

    run = simulate(nx.path_graph(2), wordy, bandwidth=32, overflow=overflow, trace=True)
    page.goto(run.replay(tmp_path / "run.html").as_uri())
    page.click("#forward")
    assert words in page.inner_text("#replay") and "32 bits" in page.inner_text("#replay")
    page.click("#forward")
    assert page.locator("#under-way path").count() == travelling


def test_faults_and_the_nodes_at_fault_are_marked(page, tmp_path):
    def mutter(node):
        node.broadcast(())

    faults = {
        "crash": [{"nodes": [0], "reaches": [1]}, {"nodes": [3], "round": 1, "recover": 1}],
        "byzantine": {"nodes": [4], "program": mutter},
        "messages": [
            {"edge": [1, 2], "round": 2, "lost": True},
            {"edge": [1, 3], "round": 2, "delay": 5},
            {"edge": [2, 1], "round": 1, "duplicate": 1},
        ],
        "reorder": True,
    }
    scenario = {"protocol": "floodset", "input": {"generator": "complete", "n": 5}, "faults": faults}
    visit(page, run_scenario({**scenario, "trace": True}, out=tmp_path).folder)

    def ringed(mark):
        return page.eval_on_selector_all(f".node:has(.{mark})", "all => all.map(each => +each.dataset.node)")

    def crossed():
        return page.locator(".node text", has_text="✕").count()

    assert (crossed(), ringed("liar"), ringed("recovered"), ringed("blamed")) == (2, [4], [], [])
    assert "does not hold the whole" not in page.inner_text("#replay")
    page.select_option("#node-choice", "1")
    page.keyboard.press("ArrowRight")
    assert (crossed(), ringed("recovered"), page.locator("#messages .twice").count()) == (1, [3], 1)
    page.keyboard.press("ArrowRight")
    assert [page.locator(f"#messages .{kind}").count() for kind in ("lost", "late")] == [1, 1]
    assert "a duplicate" in page.inner_text("#inbox")
    assert "node 1 decides 0, and node 2 decides 1" in page.inner_text("#replay") and ringed("blamed") == [
        1,
        2,
    ]
