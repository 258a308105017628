"""Files that are easily taken for another graph. Each is read rightly, or refused with what settles it."""

import networkx as nx
import pytest
from reading import graph_of, typed, weighted_edges

from distsim import InputError
from distsim.graphs.readers.formats import GRAPH_FORMATS, detect_graph_format
from distsim.report.page import write_report
from distsim.report.terminal import print_summary
from support import point, run

PATH = {("a", "b"): 5, ("b", "c"): 2}
BARE = dict.fromkeys(PATH)
NUMBERED = {("1", "2"): 5, ("2", "3"): 2}
GML = """graph [ node [ id 1 label "a" name "Oslo" ] node [ id 2 label "b" ] node [ id 3 label "c" ]
edge [ source 1 target 2 {} ] edge [ source 2 target 3 {} ] ]"""
GRAPHML = """<graphml><key {}/><graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>
<edge source="a" target="b"><data key="{key}">5</data></edge>
<edge source="b" target="c"><data key="{key}">2</data></edge></graph></graphml>"""
GEXF = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3">
<graph defaultedgetype="undirected"><nodes><node id="a" label="Oslo"><viz:size value="9"/></node>
<node id="b"/><node id="c"/></nodes><edges><edge id="0" source="a" target="b" weight="5.0" type="directed"/>
<edge id="1" source="b" target="c" weight="2.0"/></edges></graph></gexf>"""
GRAPH_TOOL = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="key0" for="node" attr.name="pos" attr.type="vector_float"/>
<key id="key1" for="edge" attr.name="weight" attr.type="float"/><graph edgedefault="undirected">
<node id="a"><data key="key0">0x1.8p+1, -0x1p-2</data></node><node id="b"/><node id="c"/>
<edge source="a" target="b"><data key="key1">0x1.4p+2</data></edge>
<edge source="b" target="c"><data key="key1">0x1.0000000000000p+1</data></edge></graph></graphml>"""
TWO_MEASURES = "from,to,distance,time\na,b,5,10\nb,c,2,30\n"


def bellman_ford(tmp_path, text, source=None, **options):
    (tmp_path / "g.txt").write_text(text)
    given = {"file": str(tmp_path / "g.txt"), **options}
    return point({"protocol": "bellman-ford", "input": given, "params": {"source": source}})


def farthest(*args, **options):
    return bellman_ford(*args, **options)["trials"][0]["metrics"]["farthest"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (GML.format("value 5.0", "value 2.0"), PATH),
        (GEXF, PATH),
        (GML.format("id 0 Weight 5", "id 1 WEIGHT 2"), PATH),
        (GRAPHML.format('id="d" for="edge" attr.name="length" attr.type="string"', key="d"), PATH),
        (GRAPHML.format('id="weight" for="edge"', key="weight"), PATH),
        ("a b {'Weight': 5, 'year': 1999}\nb c {'Weight': 2, 'year': 2001}\n", PATH),
        ("a,b,{'weight': 5, 'kind': 'x'}\nb,c,{'weight': 2, 'kind': 'y, z'}\n", PATH),
        (",u,v,weight\n0,a,b,5\n1,b,c,2\n", PATH),
        (",Unnamed: 0,city,other,km\n0,7,a,b,5\n1,3,b,c,2\n", PATH),
        ("id,city,other,km\n7,a,b,5\n3,b,c,2\n", PATH),
        ("id,parent,length\n1,2,5\n2,3,2\n", NUMBERED),
        ("weight,one,other\n5,a,b\n2,b,c\n", PATH),
        ("0,a,b,5\n1,b,c,2\n", PATH),
        ('"","V1","V2","V3"\n"1","a","b",5\n"2","b","c",2\n', PATH),
        ('"from" "to" "cost"\n"1" "a" "b" 5\n"2" "b" "c" 2\n', PATH),
        ('"one" "other" "cost"\n"1" "a" "b" 5\n"2" "b" "c" 2\n', PATH),
        ('"";"from";"to";"weight"\n"1";"a";"b";5\n"2";"b";"c";2,0\n', PATH),
        ("Source,Target,Type,Id,Label,timeset,Weight\na,b,Directed,0,,,5\nb,c,Directed,1,,,2\n", PATH),
        ("u,v,key,osmid,oneway,length\n1,2,0,77,False,5\n2,3,0,78,True,2\n", NUMBERED),
        ("edge_id,from_node,to_node,km\n1,1,2,5\n2,2,3,2\n", NUMBERED),
        ("# id source target cost\n8 1 2 5\n9 2 3 2\n", NUMBERED),
        ("0,1,2\n1,2,5.0\n2,3,2.0\n", NUMBERED),
        ("km,city,other\n5,a,b\n2,b,c\n", PATH),
        ("Roads\n,u,v,km\n0,a,b,5\n1,b,c,2\n", PATH),
        (",0,1,2\n0,a,b,{'weight': 5}\n1,b,c,{'weight': 2}\n", PATH),
        (",c,b,a\na,0,5,0\nb,2,0,5\nc,0,2,0\n", PATH),
        ("X,from,to\n1,a,b\n2,b,c\n", BARE),
        ("source,target,edge\na,b,0\nb,c,1\n", BARE),
        ("person,friend\na,b\nb,c\n", BARE),
        (",source,target\n0,a,b\n1,b,c\n", BARE),
        ("source,target,id\na,b,0\nb,c,1\n", BARE),
        ("0,1\na,b\nb,c\n", BARE),
        (",0,1\n0,a,b\n1,b,c\n", BARE),
        ("u,v\na,b\nb,c\n", BARE),
        ("user1 user2\na b\nb c\n", BARE),
        ("u v\nv w\n", {("u", "v"): None, ("v", "w"): None}),
        ("v1 v2\nv3 v4\n", {("v1", "v2"): None, ("v3", "v4"): None}),
        ("0,1\n1,2\n", {("0", "1"): None, ("1", "2"): None}),
        ("3 2\n1 2 5\n2 3 2\n", NUMBERED),
        ("3\n2\n1 2 5\n2 3 2\n", NUMBERED),
        ("3 2\na b\nb c\n", BARE),
        ("(0, 0) (1, 0) {}\n", {("(0, 0)", "(1, 0)"): None}),
        ("(0, 0),(1, 0),{'weight': 3}\n", {("(0, 0)", "(1, 0)"): 3}),
        ("a 1\nb {'weight': 5}\nb 1\nc {'weight': 2}\nc 0\n", PATH),
        ("# a\nb 5\n# b\nc 2\n", PATH),
        ("# edges\n1 2\n2 3\n", dict.fromkeys(NUMBERED)),
        ("a: b\nb: a, c\nc:\n", BARE),
        ("p tw 3 2\n1 2\n2 3\n", dict.fromkeys(NUMBERED)),
        ("c a remark\np hs 3 2\n1 2\n2 3\n", dict.fromkeys(NUMBERED)),
        ('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 5\n*Edges\n2 3 2 c Red\n', PATH),
        ("*Vertices 3\n*Arcslist\n2 1 3\n", dict.fromkeys(NUMBERED)),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "value": 5}]}',
            {("0", "1"): 5},
        ),
        ('"a" "b" "c"\n"a" 0 5 0\n"b" 5 0 2\n"c" 0 2 0\n', PATH),
        (",a,b,c\na,,5,\nb,5,,2\nc,inf,2,\n", PATH),
        ("Distances, in km\n\n,a,b,c\na,0,5,0\nb,5,0,2\nc,0,2,0\n", PATH),
        ("Table 1;;;\nfrom a survey;;;\n;a;b;c\na;0;5;\nb;5;0;2\nc;;2;0\n", PATH),
        ("The roads that lead from a to b and c\na b c\na 0 5 0\nb 5 0 2\nc 0 2 0\n", PATH),
        ("Roads\n0 0 0 0\n0 0 5 0\n0 5 0 2\n0 0 2 0\n", NUMBERED),
        (GRAPH_TOOL, PATH),
    ],
)
def test_read_as_its_writer_meant_it(text, expected):
    assert weighted_edges(graph_of(typed(text))) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "id,one,other\n1,7,8\n2,8,9\n",
            {"source": "one", "target": "other"},
            {("7", "8"): None, ("8", "9"): None},
        ),
        ("kind,one,other\nx,a,b\ny,b,c\n", {"header": True, "source": "one", "target": "other"}, BARE),
        ("0,1,2,5\n1,2,3,2\n2,1,2,5\n3,1,2,5\n4,1,2,5\n", {"source": 2, "target": 3}, NUMBERED),
        ("0,1,2\n1,2,5\n2,3,2\n", {"header": True}, NUMBERED),
        ("a b 10-10-2016\nb c 11-10-2016\n", {"weight": "none"}, BARE),
        ("a b 5\nb c\n", {"weight": 3}, {("a", "b"): 5, ("b", "c"): None}),
        (
            "1 2 3 4\n2 3 4 1\n",
            {"format": "edge-index"},
            dict.fromkeys([("1", "2"), ("2", "3"), ("3", "4"), ("1", "4")]),
        ),
        ("1 2 3\n2 1 3\n3 1 2\n", {"format": "adjlist"}, dict.fromkeys([("1", "2"), ("2", "3"), ("1", "3")])),
        ("a 1\nb 5\nb 1\nc 2\nc 0\n", {"format": "multiline-adjlist"}, PATH),
        ("# b\na 5\nc 2\n", {"format": "lgl"}, PATH),
        ("0 5\n5 0\n", {"format": "matrix"}, {("0", "1"): 5}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, options, expected):
    with pytest.raises(InputError, match=r"input\.") as refusal:
        graph_of(typed(text))
    assert str(options.get("format", f"input.{next(iter(options))}")) in str(refusal.value)
    assert weighted_edges(graph_of(typed(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (GML.format("value 5.0", "value 2.0"), "'value' is taken as the edges' weight"),
        (GML.format("weight 5", ""), "1 of 2 edges has no weight"),
        ("from,to,weight\na,b,NA\nb,c,\nc,d,1\n", "2 of 3 edges have no weight"),
        (TWO_MEASURES, "`input.weight` may name one of distance, time"),
        ("#tag b\na b\nb d\n", "1 comment that may be edges, first on line 1"),
        ("1 2 1082040961\n", "look like Unix times; `input.weight: none`"),
        ("0,1\n1,2\n", "if 0 and 1 number the columns"),
    ],
)
def test_a_guess_gets_a_notice(text, notice):
    notices = []
    graph_of(typed(text, notices=notices))
    assert notice in " ".join(notices)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("digraph G {\na -> b\n}\n", {}, "Graphviz's DOT"),
        ("Id,Label\n0,a\n1,b\n", {}, "table of nodes"),
        ("4 3\n1 2 1\n2 3 1\n", {}, "line 1: cut short"),
        ("p hs 3 1\n1 2 3\n", {}, "line 2: this is a hyperedge"),
        (TWO_MEASURES, {"weight": "distanse"}, "Did you mean 'distance'"),
        (TWO_MEASURES, {"source": "from"}, "go together"),
        (GML.format("km 5", "km 2"), {"weight": "cost"}, "'cost', which the edges do not have"),
        (GML.format("km 5", 'km "far"'), {"weight": "km"}, "line 2: the km must be a finite number"),
        (
            '{"nodes": [{"id": "a"}],\n"edges": [{"source": "a", "target": "z"}]}',
            {},
            "line 2: the edge's end 'z'",
        ),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "line 3: a vertex is 3"),
        (
            '<gexf><graph><nodes><node id="a"/></nodes>\n'
            '<edges><edge source="a" target="z"/></edges></graph></gexf>',
            {},
            "line 2: the edge's end 'z'",
        ),
        (",a,b,c\na,0,5,0\nb,5,0,2\nC,0,2,0\n", {}, "line 4: the row 'C'"),
        ("city,km\na,5.5\nb,2\n", {}, "do not look like nodes"),
        ("line,one,other\n1,4,5\n2,5,6\n3,6,7\n", {}, "'line' could number the edges"),
        (",a,b\na,0,1\nz,1,0\n", {"format": "matrix"}, "line 3: the row 'z'"),
    ],
)
def test_a_refusal_names_its_cause(text, options, cause):
    with pytest.raises(InputError, match=cause):
        graph_of(typed(text), **options)


@pytest.mark.parametrize(
    ("text", "options", "sizes"),
    [
        ("4 3\n1 2 1\n2 3 1\n3 4 1\n", {}, (4, 3)),
        ("5 3\n1 2\n2 3\n3 4\n", {"header": True}, (5, 3)),
        ("5 2\n0 1 7\n1 2 7\n", {}, (5, 2)),
    ],
)
def test_a_line_of_counts_gives_the_isolated_nodes(text, options, sizes):
    network = graph_of(typed(text), **options)
    assert (len(set(network.labels)), network.edge_count) == sizes


def test_only_a_protocol_that_needs_weights_stops_at_several(tmp_path):
    with pytest.raises(InputError, match=r"`input\.weight` to one of distance, time"):
        farthest(tmp_path, TWO_MEASURES)
    given = {"file": str(tmp_path / "g.txt")}
    with pytest.raises(InputError, match=r"input\.weight"):
        point({"protocol": "boruvka-mst", "input": given})
    assert point({"protocol": "luby-mis", "input": given})["summary"]["valid"] == 1
    assert [farthest(tmp_path, TWO_MEASURES, weight=name) for name in ("distance", "Time", "none")] == [
        7,
        40,
        2,
    ]


@pytest.mark.parametrize("text", ["1 2 1082040961\n2 3 1082040999\n", "p sp 3 2\na 1 2 5\na 2 3 2\n"])
def test_weights_can_be_ignored(tmp_path, text):
    assert farthest(tmp_path, text, weight="none") == 2


@pytest.mark.parametrize(
    ("text", "source", "expected"),
    [
        (f"{1:.18e} {0:.18e} 5\n{1:.18e} {2:.18e} 2\n", 0, 7),
        (GML.format("weight 5", "weight 2"), "Oslo", 7),
        (GML.format("weight 5", "weight 2"), 2, 5),
        (GEXF, "Oslo", 7),
        ("(0, 0) (1, 0) {}\n(1, 0) (2, 0) {}\n", "(1,0)", 1),
        ("01 1 5\n1 2 2\n", 1, 5),
    ],
)
def test_a_node_is_found_as_the_user_knows_it(tmp_path, text, source, expected):
    assert farthest(tmp_path, text, source) == expected


def test_a_name_that_fits_two_nodes_is_refused(tmp_path):
    with pytest.raises(InputError, match="fits several nodes"):
        farthest(tmp_path, "Oslo OSLO\n", "oslo")


def test_the_result_says_how_the_file_was_read(tmp_path):
    found = bellman_ford(tmp_path, ",u,v,km\n0,a,b,5\n1,b,c,2\n")
    assert found["reading"] == "g.txt as edgelist: nodes = 3, edges = 2; ends 'u' and 'v'; weight 'km'"
    assert found["input"] == {"nodes": 3, "edges": 2}


def test_the_terminal_and_the_report_say_it_too(tmp_path, capsys):
    (tmp_path / "g.csv").write_text("from,to,<km>\na,b,5\n")
    result = run({"protocol": "bfs-tree", "input": {"file": str(tmp_path / "g.csv")}})
    print_summary(result)
    write_report(result, tmp_path)
    assert "Read g.csv as edgelist: nodes = 2, edges = 1; ends 'from' and 'to'" in capsys.readouterr().out
    assert "weight &#39;&lt;km&gt;&#39;" in (tmp_path / "report.html").read_text()


def test_a_networkx_graph_gets_its_weight_in_the_same_way():
    graph = nx.Graph([("a", "b", {"km": 5, "hours": 1}), ("b", "c", {"km": 2, "hours": 3})])
    with pytest.raises(InputError, match="one of km, hours"):
        point({"protocol": "bellman-ford", "input": {"graph": graph}})
    found = point({"protocol": "bellman-ford", "input": {"graph": graph, "weight": "km"}})
    assert found["trials"][0]["metrics"]["farthest"] == 7


def test_a_stated_option_settles_the_format():
    file = typed("0 1 2\n1 0 3\n2 3 0\n")
    assert detect_graph_format(file) == "matrix"
    file.options = frozenset(["header"])
    assert GRAPH_FORMATS[detect_graph_format(file)](file, header=False).edge_count == 2
