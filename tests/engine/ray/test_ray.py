"""Real Ray, started once for this module."""

import networkx as nx
import numpy as np
import pytest
from cases import CASES, HARSH_CASES, with_faults
from course_programs import OPTIONS

import distsim
from distsim import InputError, RunError, simulate
from distsim.engine.conditions import Conditions
from distsim.engine.job import Report
from distsim.engine.ray.session import ray_session
from distsim.engine.ray.wire import (
    decode_answer,
    decode_call,
    decode_mail,
    encode_answer,
    encode_call,
    encode_mail,
)
from distsim.graphs.generators.whole import random_regular
from distsim.model.coins import Coins
from distsim.model.inbox import Batch
from support import CORPUS, ROOT, needs_corpus, new_trial, run, without_timing

RAY = {"backend": "ray", "shards": 2}


@pytest.fixture(scope="module", autouse=True)
def local_ray():
    with ray_session():
        yield


@pytest.fixture(scope="module")
def actors():
    from distsim.engine.ray.backend import RayBackend

    backend = RayBackend(2)
    yield backend
    RayBackend.close(backend)


@pytest.fixture
def shared_actors(actors, monkeypatch):
    """Keeps two actors from run to run, since starting them takes longer than these runs do."""
    from distsim.experiment import runner

    in_process = runner.open_backend
    monkeypatch.setattr(actors, "close", actors.forget_all)
    monkeypatch.setattr(
        runner, "open_backend", lambda engine: actors if engine.backend == "ray" else in_process(engine)
    )


@pytest.mark.parametrize("faulty", [False, True])
def test_every_protocol_is_identical_on_actors(faulty, shared_actors):
    for name, case in CASES.items():
        scenario = with_faults(case) if faulty else case
        assert without_timing(run(scenario, engine=RAY)) == without_timing(run(scenario)), name


def test_sharded_inputs_and_their_errors_are_identical(shared_actors, tmp_path):
    import pandas as pd

    for protocol, given in (
        ("kcs-pip", {"generator": "layered-packing", "k": 4}),
        ("luby-mis", {"generator": "grid"}),
    ):
        scenario = {"protocol": protocol, "input": {**given, "n": 300, "sharded": True}, "trials": 2}
        assert without_timing(run(scenario, engine=RAY)) == without_timing(run(scenario))
    (tmp_path / "parts").mkdir()
    for part in range(3):
        (tmp_path / "parts" / f"{part}.part").write_text(f"u,v,km\n{part * 9},-5,1.5\n{part},{part * 9},2\n")
    (tmp_path / "g.v").write_text("id,name\n77,alone\n9,\n")
    given = {"file": str(tmp_path / "parts"), "nodes_file": str(tmp_path / "g.v"), "sharded": True}
    scenario = {"protocol": "luby-mis", "input": given}
    assert without_timing(run(scenario, engine=RAY)) == without_timing(run(scenario))
    pd.DataFrame({"u": [0, 1], "v": [1, 2], "weight": [1, None]}).to_parquet(tmp_path / "e.parquet")
    scenario = {"protocol": "luby-mis", "input": {"file": str(tmp_path / "e.parquet"), "sharded": True}}
    with pytest.raises(InputError, match="row 2: column 'weight' is empty"):
        run(scenario, engine=RAY)


def test_every_option_of_the_model_is_identical_on_actors(shared_actors, tmp_path):
    for name, case in OPTIONS.items():
        scenario = {**case, "trace": True, "report": False, "keep_outputs": True}
        local, remote = (
            distsim.run_scenario({**scenario, "engine": engine}, out=tmp_path / f"{name} {len(engine)}")
            for engine in ({}, RAY)
        )
        assert without_timing(local) == without_timing(remote), name
        assert len({(each.folder / "trace.msgpack").read_bytes() for each in (local, remote)}) == 1, name
        spread = run(case, trials=2, engine={"backend": "ray"})
        assert without_timing(spread) == without_timing(run(case, trials=2)), name


@pytest.mark.parametrize("name", ["line-graph-matching", "clusters"])
def test_calls_barriers_and_derived_graphs_are_identical_on_actors(name, shared_actors):
    path = ROOT / "scenarios" / f"{name}.yaml"
    small = {"sweep": {}, "figures": [], "input": {"generator": "grid", "n": 25}, "trials": 1}
    for faults in (None, {"crash": {"count": 2, "round": [20, 30]}}) if name != "clusters" else (None,):
        on_actors = run(path, **small, faults=faults, engine=RAY)
        assert without_timing(on_actors) == without_timing(run(path, **small, faults=faults))


@pytest.mark.parametrize("overflow", ["queue", "stretch"])
@pytest.mark.parametrize("style", ["flood_max", "array_flood_max"])
def test_overflow_and_measures_are_identical_on_actors(style, overflow, shared_actors):
    scenario = {
        "protocol": f"{ROOT}/tests/support.py:{style}",
        "input": {"generator": "random-regular", "n": 300, "degree": 4},  # ids of 8, 16 and 24 bits
        "params": {"rounds": 6},
        "model": {"bandwidth": 10, "overflow": overflow},
        "measures": ["congestion", *["finish", "awake"] * (style == "flood_max")],
    }
    for faults in {}, {"faults": {"loss": 0.1}}:
        (local,), (remote,) = (without_timing(run(scenario | faults, engine=each)) for each in ({}, RAY))
        assert remote == local and remote["trials"][0]["measures"]["congestion_bits"] > 0
    (unlimited,) = without_timing(run(scenario | faults, model={}))
    assert remote["trials"] != unlimited["trials"]


def test_the_main_job_stretches_alike_on_actors(shared_actors):
    scenario = {
        **CASES["kcs-pip lp"],
        "model": {"bandwidth": 16, "overflow": "stretch"},
        "measures": ["congestion"],
    }
    assert without_timing(run(scenario, engine=RAY)) == without_timing(run(scenario))


@pytest.mark.slow
def test_a_users_compiled_loop_works_again_and_again(shared_actors, tmp_path):
    (tmp_path / "loop.py").write_text(
        "import distsim\n"
        "@distsim.compiled(least=1)\n"
        "def last(values, shift):\n"
        "    return values[len(values) - 1 + shift] * 0 + values\n"
        "@distsim.array_program\n"
        "def program(nodes, shift=0):\n"
        "    return last(nodes.random(), shift)\n"
    )
    scenario = {"protocol": f"{tmp_path}/loop.py:program", "input": {"generator": "path", "n": 6}}
    first, *later = (without_timing(run(scenario, engine=engine)) for engine in (RAY, RAY, {}))
    assert later == [first, first]
    with pytest.raises(RunError, match=r"IndexError.*\n.*loop.py, line 4: return values"):
        run(scenario, engine=RAY, params={"shift": 1})


def test_harsher_faults_are_identical_on_actors(shared_actors):
    for name, case in HARSH_CASES.items():
        assert without_timing(run(case, engine=RAY, trials=1)) == without_timing(run(case, trials=1)), name


def test_a_liars_own_program_reaches_the_actors(shared_actors, tmp_path):
    (tmp_path / "liar.py").write_text("def lie(node):\n    node.broadcast((-node.accomplices[0],))\n")
    liars = {"nodes": [1, 4], "program": f"{tmp_path}/liar.py:lie"}
    scenario = {**CASES["floodset"], "faults": {"byzantine": liars}}
    (remote,) = without_timing(run(scenario, engine=RAY))
    assert [remote] == without_timing(run(scenario)) and "decides -1" in remote["trials"][0]["reason"]


@pytest.mark.parametrize("write_back", [False, True])
def test_a_search_over_delays_is_identical_on_actors(write_back, shared_actors):
    local, remote = (
        distsim.find_counterexample(
            ROOT / "scenarios/register.yaml",
            overrides={"params.write_back": write_back, "engine.backend": backend},
        )
        for backend in ("local", "ray")
    )
    assert local == remote and (local.scenario is None) == write_back


@pytest.mark.parametrize("rounds", [1, 2])
def test_an_exhaustive_search_is_identical_on_actors(rounds, shared_actors):
    scenario = {
        "protocol": "floodset",
        "input": {"generator": "complete", "n": 3},
        "params": {"rounds": rounds},
        "exhaustive": {"crashes": 1, "rounds": rounds},
    }
    remote = distsim.find_counterexample({**scenario, "engine": {"backend": "ray"}})
    assert remote == distsim.find_counterexample(scenario) and (remote.scenario is None) == (rounds == 2)


def test_spread_trials_are_identical(shared_actors):
    for name in ("kcs-pip cut", "sksp", "bfs-tree", "arb-random"):
        scenario = {**with_faults(CASES[name]), "trials": 7, "sweep": {"seed": [1, 2]}}
        assert without_timing(run(scenario, engine={"backend": "ray"})) == without_timing(run(scenario)), name


def test_large_arrays_and_a_trace_cross_between_actors(shared_actors, tmp_path):
    scenario = {
        **CASES["kcs-pip lp"],
        "input": {"generator": "random-packing", "n": 4000, "k": 4},
        "trace": True,
        "report": False,
    }
    with pytest.warns(UserWarning, match="did not reach its gap"):
        local, remote = (
            distsim.run_scenario({**scenario, "engine": engine}, out=tmp_path / str(len(engine)))
            for engine in ({}, RAY)
        )
    assert without_timing(local) == without_timing(remote)
    assert (local.folder / "trace.msgpack").read_bytes() == (remote.folder / "trace.msgpack").read_bytes()


@needs_corpus
@pytest.mark.parametrize("file", ["mps/m100n500k4r1.mps.gz", "lp/cats-arbitrary-100-100-0000.lp"])
def test_real_programs_are_identical_on_actors(file, shared_actors):
    scenario = {"protocol": "kcs-pip", "input": {"file": str(CORPUS / file)}, "trials": 3}
    assert without_timing(run(scenario, engine=RAY)) == without_timing(run(scenario))


def test_a_users_file_and_its_imports_reach_the_workers_and_its_errors_are_not_retried(
    shared_actors, tmp_path
):
    (tmp_path / "my_sibling.py").write_text("def invert(x):\n    return 1 / x\n")
    (tmp_path / "mine.py").write_text(
        "from my_sibling import invert\n"
        "def program(node, pole):\n"
        "    node.broadcast([(node.id, {1: None})])\n"
        "    return repr((yield)), invert(node.id - pole)\n"
    )
    scenario = {
        "protocol": f"{tmp_path}/mine.py:program",
        "input": {"generator": "path", "n": 6},
        "params": {"pole": -1},
    }
    assert without_timing(run(scenario, engine=RAY)) == without_timing(run(scenario))
    for engine in (RAY, {"backend": "ray", "spread": "trials"}):
        with pytest.raises(
            RunError, match=r"node 4, in round 2: ZeroDivisionError.*\n.*my_sibling.py, line 2: return 1 / x"
        ):
            run(scenario, engine=engine, params__pole=4)


def test_a_hook_that_exits_is_an_error_not_a_lost_actor(shared_actors, tmp_path):
    (tmp_path / "own.py").write_text("import sys\ndef program(node): pass\ndef check(g, o): sys.exit(0)")
    scenario = {"protocol": f"{tmp_path}/own.py:program", "checker": f"{tmp_path}/own.py:check", "trials": 2}
    with pytest.raises(RunError, match=r"^SystemExit: 0\n.*own.py, line 3"):
        run(scenario, input={"generator": "path", "n": 3}, engine={"backend": "ray"})


def test_sleepers_may_pass_64_bits_of_rounds(shared_actors, tmp_path):
    (tmp_path / "late.py").write_text(
        "def program(node):\n"
        "    yield node.sleep(until=10**30)\n"
        "    node.broadcast(1)\n"
        "    return len((yield))\n"
    )
    scenario = {"protocol": f"{tmp_path}/late.py:program", "input": {"generator": "path", "n": 4}}
    with pytest.raises(RunError, match="passed max_rounds"):
        run(scenario, engine=RAY)
    local, remote = (run(scenario, engine=engine, model={"max_rounds": 10**31}) for engine in ({}, RAY))
    assert without_timing(remote) == without_timing(local)
    assert remote["points"][0]["trials"][0]["rounds"] == 10**30 + 1


def test_small_and_large_mail_cross_between_actors_in_one_run(actors):
    @distsim.array_program
    def program(nodes):
        total = nodes.random()
        for speakers in 10, 50_000, 10, 50_000:
            nodes.broadcast(total, nodes.ids < speakers)
            total = total + (yield).sum()
        return total

    network = random_regular(np.random.default_rng(0), 50_000, 4)
    remote = distsim.Trial(actors, Coins(0, 0), Conditions()).run(network, program)
    assert np.array_equal(remote, new_trial().run(network, program))


def test_an_actor_per_node(actors):
    actors.recover()  # frees their CPUs
    items = {"generator": "random-packing", "n": 2, "k": 2, "m": 2, "sizes": "unit"}
    scenario = {
        "protocol": "kcs-pip",
        "input": items,
        "params": {"fractional": "planted", "alpha": 4},
        "trials": 3,
    }
    assert without_timing(run(scenario, engine={"backend": "ray", "shards": "per-node"})) == without_timing(
        run(scenario)
    )


def test_too_many_actors_are_refused():
    with pytest.raises(InputError, match=r"per-node needs 100000 Ray actors.*backend: local"):
        simulate(nx.empty_graph(100_000), lambda node: 0, backend="ray", shards="per-node")


def test_mail_is_msgpack_with_large_arrays_as_raw_buffers():
    small, large = np.arange(3), np.arange(50_000.0)
    data, buffers = encoded = encode_mail([(4, [Batch(None, True, small, (large,), 0, "main")])])
    assert len(data) < 100 and buffers[0] is large
    ((arrival, (batch,)),) = decode_mail(encoded, batches=True)
    assert arrival == 4 and (batch.places == small).all() and batch.columns[0] is large


def test_only_large_mail_goes_by_reference():
    sizes, stored = {1: 10, 2: 50_000, 3: 0}, []
    sent = {to: [(1, [Batch(None, True, range(n), (np.ones(n),), 0, "main")])] for to, n in sizes.items()}
    _, mail = decode_answer(encode_answer(Report(), sent, lambda each: stored.append(each) or "reference"))
    call, *references = encode_call(7, sorted(mail.items()))
    assert references == ["reference"] and len(call) < 300
    now, arrived = decode_call(call, stored)
    assert now == 7
    assert {to: decode_mail(each, batches=True)[0][1][0].columns[0].sum() for to, each in arrived} == sizes
