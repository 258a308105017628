"""Which packing format a file has. A wrong guess would be a silent misread, so doubt is an error."""

import re
from itertools import islice

from distsim import InputError, InputFile

from .benchmarks import PROBLEM_TITLE, read_orlib, read_spp
from .graph_files import FOR_GRAPHS, is_metis_graph, may_list_edges, with_graph_hint
from .hypergraphs import read_hgr
from .knapsacks import read_knapsack
from .spreadsheets import is_items_header

_EXTENSIONS = {name: name for name in ("mps", "lp", "cats", "spp", "hgr", "hif", "hyperedges", "csv")}
_EXTENSIONS |= {"json": "hif", "tsv": "csv", "hmetis": "hgr", "mkp": "orlib", "kp": "knapsack"}
_OPENINGS = {
    "mps": r"(name|rows|objsense)(\s|$)(?![\s,;]*(weight|value|profit)\b)",
    "lp": r"(max|min)(imi[sz]e|imum)?(\s|:|$)|/\*",
    "cats": r"(goods|bids|dummy)\s+\d+$",
    "hgr": r"p\s+(hs|tw|ds|td)\s+\d+\s+\d+$",
    "hif": r'\{\s*("|\}|$)',
}
_COUNTED_FORMATS = {"orlib": read_orlib, "spp": read_spp, "hgr": read_hgr, "knapsack": read_knapsack}


@with_graph_hint
def detect_packing_format(file: InputFile) -> str:
    if file.container:
        return "npz" if file.container == "npz" else "csv"
    if not file.text.strip():
        raise file.error("the file is empty")
    if file.text.startswith("knapPI_"):  # Pisinger's files are named .csv
        return "knapsack"
    if file.extension in _EXTENSIONS:
        return _EXTENSIONS[file.extension]
    line, first = next((pair for pair in file.lines("%*\\#") if pair[1].split()[0] != "c"), (1, ""))
    for name, opening in _OPENINGS.items():
        if re.match(opening, first, re.IGNORECASE):
            return name
    if PROBLEM_TITLE.search(file.text):
        return "orlib"
    for _, text in islice(file.lines("%"), 20):
        if not text.startswith("# ") and is_items_header(re.split(r'[\s,;|"]+', text.casefold())):
            return "csv"
    if re.fullmatch(r"[\d\s,.]+", first.partition("//")[0]):
        return _format_of_numbers(file, line)
    known = "mps, lp, orlib, knapsack, cats, spp, hgr, hif, hyperedges, csv"
    raise file.error(f"the format is not recognised; {_ask(known)}")


def _format_of_numbers(file: InputFile, line: int) -> str:
    """These formats are bare numbers, so only the counts in their headers tell them apart."""
    if is_metis_graph(file):
        raise file.error(
            f"this is a graph in METIS format. {FOR_GRAPHS}; if it is a hypergraph, set `input.format: hgr`"
        )
    faults = {}
    for name, read in _COUNTED_FORMATS.items():
        try:
            read(file.silent_copy())
        except InputError as error:
            faults[name] = str(error).removeprefix(str(file.path)).lstrip(",: ")
    fitting = [name for name in _COUNTED_FORMATS if name not in faults]
    if fitting == ["knapsack"] and "," in next(file.lines("#%"))[1] and _cannot_have_header(file):
        fitting.append("hyperedges")
    if len(fitting) == 1:
        file.notice(f"read as {fitting[0]}, since the counts fit that alone; `input.format` may name another")
        if fitting == ["knapsack"] and may_list_edges(file):
            file.notice(f"each line is taken for an item's value and size, not for an edge. {FOR_GRAPHS}")
        return fitting[0]
    if fitting:
        raise file.error(f"the numbers fit more than one format; {_ask(', '.join(fitting))}", line)
    if _cannot_have_header(file):
        file.notice("read as a list of hyperedges, one on each line")
        return "hyperedges"
    causes = "".join(f"\n  as {name}, {fault}" for name, fault in faults.items())
    raise file.error(
        f"the numbers fit no format with a header; if it has none, set `input.format: hyperedges`{causes}"
    )


def _cannot_have_header(file: InputFile) -> bool:
    """Whether these are sets of whole numbers, and no damaged file of a format that starts with counts."""
    rows = [text.replace(",", " ").split() for _, text in file.lines("#%")]
    if not all(len(set(row)) == len(row) and "".join(row).isdecimal() for row in rows):
        return False
    first, second = rows[0], rows[1] if rows[1:] else []
    if len(first) > 3 or "," in next(file.lines("#%"))[1]:
        return True
    if len(first) == 1:
        return len(second) != 3 or len(rows) > 1000 * int(first[0][:9])
    # Neither edges and vertices nor rows and columns as few as these could fill so many lines.
    return len(rows) > 2 * (int(first[0][:9]) + int(first[1][:9])) + 2


def _ask(names: str) -> str:
    return f"set `input.format` to one of {names}"
