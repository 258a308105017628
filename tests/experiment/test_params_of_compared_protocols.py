import pytest

from distsim import InputError, run_scenario


def waits(node, rounds=1):
    for _ in range(rounds):
        node.broadcast(0)
        yield


def compared(params):
    sweep = {"protocol": [waits, "luby-mis"]}
    return {"input": {"generator": "cycle", "n": 8}, "params": params, "sweep": sweep, "trials": 1}


def test_each_protocol_gets_the_params_that_it_takes():
    with pytest.warns(UserWarning, match="params.Rounds goes only to waits"):
        mine, builtin = run_scenario(compared({"Rounds": 5}))["points"]
    assert mine["trials"][0]["rounds"] == 5
    assert builtin["params"] == {}


def test_a_parameter_that_no_protocol_takes_is_refused():
    with pytest.raises(InputError, match=r"params.round: unknown key for waits and luby-mis.*'rounds'"):
        run_scenario(compared({"round": 5}))
