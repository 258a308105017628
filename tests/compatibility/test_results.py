"""A scenario and seed keep the input, coins, outputs and counts that each release gave."""

import json

import pytest

import released
from distsim.model import coins
from support import fixtures_of

RECORDED = {name: json.loads((fixtures_of(name) / "digests.json").read_text()) for name in released.RELEASES}

# What has been corrected since each release. docs/compatibility.md gives the reasons.
WITHOUT_WAITING, RELAYED = {"rounds", "traffic"}, {"traffic"}
KCS_PIP = [name for name in RECORDED["0.1.0"]["results"] if name.startswith("kcs-pip")]
COLORINGS = ["arb-color", "near-negative", "linial halve", "forest-decomposition"]
CORRECTED = {
    "0.1.0": {
        **dict.fromkeys(KCS_PIP + COLORINGS, WITHOUT_WAITING),
        "kcs-pip arb-random": RELAYED,
        "kcs-pip coverage": WITHOUT_WAITING | {"outputs"},
        "sksp": {"setup"},
        "ufp-tree": {"setup"},
        "boruvka-mst": {"traffic"},
    },
    "0.2.0": {"kcs-pip coverage": {"outputs", "traffic", "sends"}, "boruvka-mst": {"traffic", "sends"}},
}


def changed(release, name, **params):
    scenarios, aspects, _ = released.RELEASES[release]
    scenario = {**scenarios[name], "params": {**scenarios[name]["params"], **params}}
    found = released.result_digests(scenario, aspects)
    return {
        aspect for aspect, digest in RECORDED[release]["results"][name].items() if found[aspect] != digest
    }


@pytest.mark.parametrize("release", RECORDED)
def test_every_generator_makes_the_same_input(release):
    assert released.input_digests() == RECORDED[release]["inputs"]


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release, each in RECORDED.items() for name in each["results"]]
)
def test_only_what_was_corrected_has_changed(release, name):
    assert changed(release, name) == CORRECTED[release].get(name, set())


@pytest.mark.parametrize("name", KCS_PIP + COLORINGS)
def test_the_fixed_schedule_keeps_the_rounds(name):
    corrected = CORRECTED["0.1.0"][name] - WITHOUT_WAITING | (RELAYED if name in KCS_PIP else set())
    assert changed("0.1.0", name, schedule="fixed") == corrected


@pytest.mark.parametrize(
    ("stream", "name"),
    [
        ("sample", "kcs-pip arb-color"),
        ("color", "kcs-pip arb-color"),
        ("try", "arb-random"),
        ("near-negative", "near-negative"),
        ("completion", "kcs-pip complete"),
        ("order", "matching"),
        ("probe", "sksp"),
        ("attenuate", "ufp-tree"),
        ("", "luby-mis"),
        ("fault: loss", "flood-max faulty"),
    ],
)
def test_one_changed_coin_is_noticed(stream, name, monkeypatch):
    key = coins._stream_key
    monkeypatch.setattr(coins, "_stream_key", lambda *parts: key(*parts) ^ (parts[2] == stream))
    assert changed("0.2.0", name) - CORRECTED["0.2.0"].get(name, set())
