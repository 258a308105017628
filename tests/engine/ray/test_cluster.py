"""A real cluster that grows and shrinks. The tests share it, and are in the order that changes it least."""

import contextlib
import json
import socket
import subprocess
import sys
import textwrap

import psutil
import pytest
from clusters import Cluster

from distsim_protocols.packing.lp import primal_dual
from support import needs_namespace, run, without_timing

pytestmark = [needs_namespace, pytest.mark.slow]
CLIENT_PORT = 10555

# An honest program, but for leaving word of where it runs, and pausing in mid-trial when told to.
PROGRAM = """
import os, pathlib, time
def gossip(node, folder):
    folder, total = pathlib.Path(folder), node.random()
    for round in range(6):
        if round == 3 and node.id in (0, 39) and "RAY_RAYLET_PID" in os.environ:
            (folder / f"at-{os.getpid()}-{os.environ['RAY_RAYLET_PID']}").touch()
            while (folder / "pause").exists():
                time.sleep(0.05)
            if (folder / "die").exists():
                os._exit(1)
        node.broadcast((total, "large mail" * 1000 * (round == 1)))
        total += sum(heard for heard, _ in (yield).values())
    return total
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    nodes = Cluster(tmp_path_factory.mktemp("home"), ray_client_server_port=CLIENT_PORT)
    yield nodes
    nodes.stop()


@pytest.fixture
def expected(tmp_path):
    (tmp_path / "gossip.py").write_text(PROGRAM)
    scenario = f"""
        protocol: gossip.py:gossip
        input: {{generator: random-regular, n: 40, degree: 4}}
        params: {{folder: {tmp_path}}}
        trials: 5
        keep_outputs: true
        report: false
        engine: {{backend: ray, shards: 2}}
    """
    (tmp_path / "s.yaml").write_text(textwrap.dedent(scenario))
    return without_timing(run(tmp_path / "s.yaml", engine={}))


def paused_actors(count, folder, driver):
    """The process and the raylet of each actor, once this many are in mid-trial."""
    for _ in range(1200):
        if len(files := list(folder.glob("at-*"))) >= count:
            return [tuple(map(int, file.name.split("-")[1:])) for file in files]
        with pytest.raises(subprocess.TimeoutExpired):
            driver.wait(0.1)
    raise AssertionError("the actors never got to round 3")


def test_trials_wait_for_an_empty_cluster_and_use_cpus_as_they_arrive(cluster, expected, tmp_path):
    cluster.resize(0)
    (tmp_path / "pause").touch()
    driver = cluster.start(tmp_path, "--set", "engine.shards=null")
    assert "waiting for" in driver.stderr.readline()
    for size in (1, 2):
        cluster.resize(size)
        paused_actors(size, tmp_path, driver)
    (tmp_path / "pause").unlink()
    out, err = driver.communicate(timeout=120)
    assert without_timing(json.loads(out)) == expected
    assert "1 actor on 1 machine" in err and "2 actors on 2 machines" in err


def test_replays_are_bounded(cluster, expected, tmp_path):
    cluster.resize(2)
    (tmp_path / "die").touch()
    driver = cluster.start(tmp_path, "--set", "engine.retries=1")
    out, err = driver.communicate(timeout=120)
    assert driver.returncode == 1 and err.count("replaying") == 1 and "1 replays did not get through" in err
    assert err.count("an actor died: it crashed or was killed") == 2
    assert not out and "raylet" not in err and "Error" not in err


def test_a_sharded_input_survives_kills_in_its_lp_and_in_a_trial(cluster, monkeypatch):
    cluster.resize(2)
    given = {"generator": "random-packing", "n": 400, "k": 4, "sharded": True}
    params = {"fractional": "distributed", "lp_iterations": 20, "lp_gap": 0, "complete": True}
    scenario = {"protocol": "kcs-pip", "input": given, "params": params, "trials": 2, "keep_outputs": True}
    script = f"""
        import json, sys, ray, distsim
        from distsim.engine.ray.backend import RayBackend
        from distsim.experiment import checkpoints
        from distsim_protocols.packing.lp import primal_dual
        checkpoints.SECONDS_BETWEEN_SAVES, primal_dual._WORK_PER_STAGE = 0, 5 * 1600
        ray.init(address="{cluster.address}")
        start, step, stages = RayBackend.start, RayBackend.step, []
        def noted(backend, network, job, inputs):
            stages.append(job.program.__name__)
            return start(backend, network, job, inputs)
        def deadly(backend, now, calls):
            if now == 5 and (stages[-1], stages.count(stages[-1])) in (("iterate", 3), ("kcs_pip", 2)):
                ray.kill(backend._pool.actors[1])
            return step(backend, now, calls)
        RayBackend.start, RayBackend.step = noted, deadly
        result = distsim.run_scenario({{**{scenario}, "engine": {{"backend": "ray", "shards": 2}}}})
        print(json.dumps([result, stages.count("iterate"), stages.count("kcs_pip")]))
    """
    command = [sys.executable, "-W", "always::UserWarning", "-c", textwrap.dedent(script)]
    done = subprocess.run(command, env=cluster.env, capture_output=True, text=True, timeout=120)
    assert done.stderr.count("UserWarning: an actor") == 2, done.stderr
    result, solves, trials = json.loads(done.stdout.splitlines()[-1])
    monkeypatch.setattr(primal_dual, "_WORK_PER_STAGE", 5 * 1600)
    assert without_timing(result) == without_timing(run(scenario))
    assert (solves, trials) == (4 + 1, 3)  # only the lost stage runs again, and later x is read back


def test_a_run_goes_on_with_the_cpus_that_other_jobs_leave(cluster):
    cluster.resize(2)
    script = f"""
        import ray
        from distsim.engine.ray import pool
        ray.init(address="{cluster.address}")
        pool._SECONDS_PER_ACTOR = pool._SECONDS_FOR_BUSY_CPUS = 0
        def hold_a_cpu():
            group = ray.util.placement_group([{{"CPU": 1}}])
            assert group.wait(60)
            return group
        first, second = hold_a_cpu(), hold_a_cpu()
        try:
            pool.ActorPool(None, None, 0.2).hire(100)
        except Exception as error:
            print(error)
        ray.util.remove_placement_group(second)
        actors = pool.ActorPool(None, None, 60)
        print("hired", actors.hire(100))
        before = actors.actors
        ray.util.remove_placement_group(first)
        while actors.hire(100) < 2:
            pass
        print("grew", actors.actors is not before)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, env=cluster.env, capture_output=True, text=True, timeout=120)
    assert "no actor started within 0.2 s" in done.stdout and "hired 1\ngrew True" in done.stdout, done.stderr


def test_a_killed_node_is_replayed_on_what_is_left_through_ray_client(cluster, expected, tmp_path):
    cluster.resize(2)
    (tmp_path / "pause").touch()
    driver = cluster.start(tmp_path, "--set", f"engine.address=ray://127.0.0.1:{CLIENT_PORT}")
    places = paused_actors(2, tmp_path, driver)
    assert len({raylet for _, raylet in places}) == 2
    actors = {raylet: psutil.Process(actor) for actor, raylet in places}
    cluster.resize(1)
    (orphan,) = (actor for raylet, actor in actors.items() if not psutil.pid_exists(raylet))
    with contextlib.suppress(psutil.NoSuchProcess):
        orphan.kill()  # as on a machine that is lost: a worker can outlive its raylet and finish the run
    (tmp_path / "pause").unlink()
    out, err = driver.communicate(timeout=180)
    assert without_timing(json.loads(out)) == expected and "replaying from the seed" in err
    assert "2 actors on 2 machines" in err and "2 actors on 1 machine, sharing 1 CPU" in err


@pytest.mark.parametrize(("listening", "cause"), [(False, "refused"), (True, "no answer within 1 s")])
def test_an_unreachable_cluster_is_an_error_not_a_hang(listening, cause, expected, command, monkeypatch):
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    monkeypatch.setenv("RAY_AUTH_TOKEN", "any")
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listening:
            mute.listen()
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        status, _, err = command("s.yaml", "--set", f"engine.address={address}", "--set", "engine.timeout=1")
    assert status == 1 and f"cannot join the Ray cluster at {address}" in err and cause in err
