from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import QUICK, corpus_rows, damaged, typed
from reading import weighted_edges as edges

from distsim import InputError, InputFile
from distsim.graphs.readers.formats import GRAPH_FORMATS, GRAPH_INLINE, detect_graph_format
from support import CORPUS, ROOT, needs_corpus

GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>4</default></key>
<graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"><data key="w">2.5</data></edge>
<edge source="2" target="3"/>
</graph></graphml>"""
GML = """graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]
edge [ source 1 target 2 weight 25e-1 ]
edge [ source 2 target 3 weight 4 ] ]"""
# One weighted path in every format.
SAMPLES = {
    "edgelist": "1 2 2.5\n2 3 4\n",
    "dimacs": "c path\np edge 3 2\ne 1 2 2.5\ne 2 3 4\n",
    "metis": "3 2 1\n2 2.5\n1 2.5 3 4\n2 4\n",
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 2.5\n3 2 4\n",
    "graphml": GRAPHML,
    "gml": GML,
}


def read(text, notices=None, name="input.txt", **options):
    file = typed(text, name, notices)
    return GRAPH_FORMATS[detect_graph_format(file)](file, **options)


@needs_corpus
@pytest.mark.parametrize("row", corpus_rows("MANIFEST.tsv", [*GRAPH_FORMATS]), ids=lambda row: row["file"])
def test_corpus_graphs_have_their_sizes(row):
    file = InputFile(CORPUS / row["file"])
    unnamed = typed(file.text)
    assert detect_graph_format(file) == detect_graph_format(unnamed) == row["file"].split("/")[0]
    network = GRAPH_FORMATS[detect_graph_format(file)](file)
    assert (len(set(network.labels)), network.edge_count) == (int(row["n"]), int(row["m"]))
    assert f"max degree {network.degrees.max()};" in row["notes"]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_same_graph(name):
    notices = []
    assert detect_graph_format(typed(SAMPLES[name])) == name
    assert edges(read(SAMPLES[name], notices)) == {("1", "2"): 2.5, ("2", "3"): 4}
    assert not notices


def test_labels_stay_as_they_are_written():
    network = read("C# 007\n007 7\n7 F#  # a remark\n1e3 1000\nNA 100%\n")
    assert network.labels == ["C#", "007", "7", "F#", "1e3", "1000", "NA", "100%"]
    assert network.edge_count == 5


def test_the_sample_edge_list():
    file = InputFile(ROOT / "scenarios/data/friends.edgelist")
    found = edges(GRAPH_FORMATS["edgelist"](file))
    assert (len(found), found["007", "C#"], found["lynx", "émeu"]) == (12, 3, 12.5)


@pytest.mark.parametrize(
    "text",
    [
        "New York,Oslo,1.5\nOslo,Rome,2\n",
        "New York\tOslo\t1.5\nOslo\tRome\t2\n",
        '"New York" Oslo 1.5\nOslo\tRome   2\n',
        "Flights\n\nFrom;To;km\nNew York;Oslo;1,5\n;;\nOslo;Rome;2\n",
        "Id,Weight,Target,Source\n1,1.5,Oslo,New York\n2,2,Rome,Oslo\n",
        "city,other,km\nNew York,Oslo,1.5\nOslo,Rome,2\n",
        "\"New York\" Oslo {'weight': np.float64(1.5), 'air': True}\nOslo Rome {'weight': 2}\n",
    ],
)
def test_edge_lists_as_people_save_them(text):
    assert edges(read(text)) == {("New York", "Oslo"): 1.5, ("Oslo", "Rome"): 2}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a b 1,5\nb c 2,5\n", {"delimiter": " "}, {("a", "b"): 1.5, ("b", "c"): 2.5}),
        ("3 2\n1 2\n2 3\n", {"header": True}, {("1", "2"): None, ("2", "3"): None}),
        ("a #b\n#b c\n", {"comments": ""}, {("#b", "a"): None, ("#b", "c"): None}),
        ("from to\nto from\n", {"header": False}, {("from", "to"): None}),
        ("a;b;1,250\n", {"decimal": ","}, {("a", "b"): 1.25}),
    ],
)
def test_an_ambiguous_edge_list_needs_an_option(text, options, expected):
    with pytest.raises(InputError, match="line 1"):
        read(text)
    assert edges(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("a b\nb a\na a\nb b\na b\n", "dropped 2 loops; merged 2 repeated or reversed edges"),
        ("p sp 2 2\na 1 2 5\na 2 1 6\n", "made 2 directed edges undirected; merged 1 repeated"),
        ("person friend\na b\nb c\n", "line 1 is read as an edge"),
        ("Oslo Rome\noslo Rome\n", "'Oslo' and 'oslo' look alike"),
        ("a b\n#c b\n", "1 comment that may be edges, first on line 2"),
        ("# Nodes: 3 Edges: 3\n1 2\n", "cut short"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        ('graph [ node [ id 0 label "a" ] node [ id 1 label "a" ] ]', "named by their ids"),
    ],
)
def test_changes_and_doubts_get_a_notice(text, notice):
    notices = []
    read(text, notices)
    assert notice in " ".join(notices)


def test_gml_with_repeated_edges_labels_and_attributes():
    network = read(
        'Creator "me" graph [ # a remark\nnode [ id 7 label "caf&#233;" at [ x 1.5 ] ]\n'
        "node [ id 8 label 007 ]\n"
        "edge [ source 7 target 8 weight 1e-05 ] edge [ source 7 target 8 weight 2 ] ]"
    )
    assert edges(network) == {("007", "café"): 1e-05}
    assert network.node_data["at"].tolist() == [{"x": 1.5}, None]


def test_metis_node_weights_and_blank_lines():
    network = read("% c\n3 1 10\n5 3\n6\n7 1\n", name="a.graph")
    assert network.node_data["weight"].tolist() == [5, 6, 7]
    assert read("4 1\n3\n\n1\n", name="a.graph").degrees.tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("edgelist", "2 3 4", "2", "line 2: an edge needs two labels"),
        ("edgelist", "3 4", "3", "line 2: this row has 2 cells"),
        ("edgelist", "4", "NaN", "line 2: column 3 holds 'NaN'"),
        ("edgelist", "1 2 2.5\n2 3 4", "0 1 1\n1 0 0\n1 0 0", "adjacency matrix"),
        ("edgelist", "1 2 2.5\n2 3 4", "a,b\nb,c # d", "line 2: 'c # d' looks like a comment"),
        ("edgelist", "1 2 2.5", "target weight", "line 2"),
        ("dimacs", "e 2 3 4\n", "e 2 3 4\ne 1 3 1\n", "line 5: it declares 2 edges and holds 3"),
        ("dimacs", "3 2\n", "3 3\n", "line 4: cut short"),
        ("dimacs", "e 2 3", "e 2 4", "line 4: a node is 4, out of the range 1 to 3"),
        ("dimacs", "e 1", "e 0", "line 3: a node is 0"),
        ("dimacs", "edge 3", f"edge {10**14}", "line 2: .*GiB of memory"),
        ("metis", "\n2 4\n", "\n", "line 3: cut short"),
        ("metis", "\n2 4\n", "\n2 5\n", "line 3: node 2 lists 3, which does not list it back"),
        ("metis", "3 4", "9 4", "line 3: a neighbour is 9"),
        ("metis", "3 2 1", f"{10**14} 2 1", "line 1: .*GiB of memory"),
        ("mtx", "3 2 4\n", "", "line 3: cut short"),
        ("mtx", "2.5", "2,5", "line 3: the value must be a finite number"),
        ("mtx", "3 2 4", "4 2 4", "line 4: an index is 4"),
        ("mtx", "3 3 2", "3 4 2", "line 2: .*square"),
        ("mtx", "3 3 2", f"{10**14} {10**14} 2", "line 2: .*GiB of memory"),
        ("graphml", "</graph></graphml>", "", "line 6: cut short"),
        ("graphml", "2.5", "NaN", "line 4: 'weight' must be a finite number"),
        ("graphml", 'target="3"', 'target="9"', "line 5: the edge's end '9'"),
        ("graphml", "</graph>", "</graph><graph/>", "line 6: expected one graph"),
        ("graphml", '"3"/>', '"3"><graph><node id="4"/></graph></node>', "nested"),
        ("graphml", "<graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml', "entities"),
        ("gml", "] ]", "]", "line 3: cut short"),
        ("gml", "target 3", "target 9", "line 3: the edge's end 9"),
        ("gml", "weight 4", "weight NAN", "line 3: the weight must be"),
        ("gml", "id 2", "id 1", "line 1: node 1 is declared twice"),
        ("gml", "id 3", "a [ " * 99, "nested more than 64"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        GRAPH_FORMATS[name](typed(SAMPLES[name].replace(old, new, 1)))


def test_a_file_that_fits_two_formats_needs_its_format():
    with pytest.raises(InputError, match="edgelist or metis"):
        read("3 3\n2 3\n1 3\n1 2\n")


@pytest.mark.parametrize("name", SAMPLES)
@settings(QUICK)
@given(data=st.data())
def test_a_damaged_file_gives_a_sound_graph_or_an_input_error(name, data):
    file = typed(data.draw(damaged(SAMPLES[name])))
    with suppress(InputError):
        assert detect_graph_format(file) in GRAPH_FORMATS
    with suppress(InputError):
        network = GRAPH_FORMATS[name](file)
        assert len(set(network.labels)) == len(network)
        assert all(weight is None or abs(weight) < 1e308 for weight in edges(network).values())


def test_inline_edges_keep_the_order_of_nodes():
    network = GRAPH_INLINE["edges"](print, [["b", "a", 2], ["a", "c", 0.5]], nodes=["z", "a", "b", "c"])
    assert (network.labels, edges(network)) == (["z", "a", "b", "c"], {("a", "b"): 2, ("a", "c"): 0.5})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"edges": [[1, 2], [3]]}, r"edges\[1\] must be"),
        ({"edges": [[1, 2, 3], [3, 4]]}, "some edges have a weight"),
        ({"edges": [[1, 2, float("nan")]]}, "finite number"),
        ({"edges": [[1, 2], ["1", 3]]}, "same name"),
        ({"edges": [[1.1, None]]}, "in quotes"),
        ({"edges": [[1, 2]], "nodes": [1]}, "lacks"),
        ({"edges": [], "nodes": [1, 1]}, "twice"),
    ],
)
def test_bad_inline_edges_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        GRAPH_INLINE["edges"](print, **options)


def test_a_networkx_graph_is_simplified_with_a_notice():
    notices = []
    network = GRAPH_INLINE["graph"](notices.append, nx.DiGraph([("a", "b"), ("b", "a"), ("b", "b")]))
    assert edges(network) == {("a", "b"): None}
    assert notices == ["made 2 directed edges undirected; dropped 1 loop; merged 1 repeated or reversed edge"]
