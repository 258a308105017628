"""A packing protocol that is given a graph says which problem it solves, or refuses."""

import json

import networkx as nx
import pytest

from distsim import InputError, InputFile
from distsim_protocols.packing.problem.kind import PACKINGS

HINT = "pack-independent-set or pack-matching"
PATH = nx.path_graph(4)
METIS = "4 4\n2 3\n1 3\n1 2 4\n3\n"
NODE_LINK = {"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}


def notices_of(name, text, folder):
    (folder / name).write_text(text)
    notices = []
    file = InputFile(folder / name, notices.append)
    PACKINGS.formats[PACKINGS.detect(file)](file)
    return " ".join(notices)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.graph", METIS),
        ("g.txt", METIS),
        ("weighted.graph", "3 2 10\n2 2\n7 1 3\n2 2\n"),
        ("g.col", "c a path\np edge 3 2\ne 1 2\ne 2 3\n"),
        ("g.gml", "\n".join(nx.generate_gml(PATH))),
        ("g.graphml", "\n".join(nx.generate_graphml(PATH))),
        ("g.net", "\n".join(nx.generate_pajek(PATH))),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"),
        ("g.json", json.dumps(NODE_LINK)),
        ("g.csv", "source,target,weight\na,b,2\nb,c,3\n"),
        ("names.txt", "a b\nb c\n"),
        ("floats.txt", "1 2 0.5\n2 3 1.5\n"),
        ("short.txt", "1 2\n2 3\n3 4\n"),
    ],
)
def test_a_refusal_names_the_protocols_for_graphs(name, text, tmp_path):
    with pytest.raises(InputError, match=HINT):
        notices_of(name, text, tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("star.gr", "p tw 6 5\n1 2\n1 3\n1 4\n1 5\n1 6\n", "a packing is a matching"),
        ("g.txt", "".join(f"{node} {node + 1}\n" for node in range(20)), "a packing is a matching"),
        ("g.txt", "".join(f"{node} {node + 1} 77\n" for node in range(20)), "not for a weight"),
        ("g.hgr", METIS, "a METIS graph too"),
        ("g.hif", json.dumps({"incidences": [{"edge": 0, "node": end} for end in "ab"]}), "is a matching"),
    ],
)
def test_a_reading_says_which_problem_is_solved(name, text, problem, tmp_path):
    notices = notices_of(name, text, tmp_path)
    assert problem in notices and HINT in notices


def test_a_hypergraph_gets_no_such_word(tmp_path):
    assert HINT not in notices_of("h.hgr", "2 4\n1 2 3\n3 4\n", tmp_path)
    with pytest.raises(InputError) as refusal:
        notices_of("h.hif", '{"incidences": 3}', tmp_path)
    assert HINT not in str(refusal.value)
