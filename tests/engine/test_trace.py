import msgpack
import pytest
from cases import CASES, with_faults

import distsim
from support import run, without_timing


def traced(scenario, folder, **engine):
    result = distsim.run_scenario(
        {**scenario, "trace": True, "report": False, "keep_outputs": True, "engine": engine}, out=folder
    )
    return result, (folder / "trace.msgpack").read_bytes()


@pytest.mark.parametrize(
    "scenario",
    [
        CASES["kcs-pip complete"],
        CASES["boruvka-mst"],
        with_faults(CASES["luby-mis"]),
        with_faults(CASES["arb-random"]),
    ],
)
def test_a_trace_holds_every_message_and_changes_nothing(scenario, tmp_path):
    result, trace = traced(scenario, tmp_path / "whole")
    assert without_timing(result) == without_timing(run(scenario))
    assert traced(scenario, tmp_path / "sharded", shards=7)[1] == trace
    unpacker = msgpack.Unpacker(strict_map_key=False)
    unpacker.feed(trace)
    messages = [message for record in unpacker for message in record.get("messages", ())]
    assert (b"crashed" in trace) == ("faults" in scenario)
    trial = result["points"][0]["trials"][0]
    assert len(messages) == sum(phase["messages"] for phase in trial["phases"] + trial["apart"])
    assert sum(message[3] for message in messages) == sum(
        phase["bits"] for phase in trial["phases"] + trial["apart"]
    )
