"""From text to a table, as spreadsheets save it and people type it: any delimiter, titles, comments."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from distsim.text.source import Source
from distsim.text.tables.bulk import split_bulk
from distsim.text.tables.columns import Columns, empty, from_cells, joined, release_memory
from distsim.text.tables.numerals import is_number
from distsim.text.tables.table import HeaderTest, Table

Row = tuple[int, list[str]]  # a line's number, and its cells

_DELIMITERS = "\t;,|"
_HEADER_WITHIN_ROWS = 20
_SAMPLE_ROWS = 200
_TOP_ROWS = 200  # which our own rules split, since counts and other odd rows stand there
# NetworkX writes a node that is a tuple, and an edge's attributes, as Python does and without quotes.
_TUPLE = r"\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)"
_SPACED_CELL = re.compile(rf'"((?:[^"]|"")*+)"(?!\S)|(\{{.*\}}$|{_TUPLE}(?!\S)|\S+)')
_HELD_TOGETHER = re.compile(rf'"[^"]*"|(?<![^\s,;|])(?:\{{.*\}}$|{_TUPLE}(?![^\s,;|]))')
_LINE = re.compile(r".*\n|.+")


def parse_table(file: Source, is_header: HeaderTest | None, delimiter: str | None, comments: str) -> Table:
    if excel_hint := re.match(r'"?sep=(.)"?\n', file.text, re.IGNORECASE):
        delimiter = delimiter or excel_hint[1]
    first_line = 2 if excel_hint else 1
    header_line = None
    if is_header:
        header_line, delimiter = _find_header(
            lambda mark: _rows(file, mark, comments, first_line, np.inf), is_header, delimiter
        )
    delimiter = delimiter or _sniff_delimiter(file, comments)
    rows = _rows(file, delimiter, comments, first_line, strict_from=header_line or 0)
    header, rows = _split_off_header(file, rows, header_line)
    top = list(islice(rows, _TOP_ROWS))
    if len(top) == _TOP_ROWS and (bulk := _with_bulk(file, top, delimiter, comments)):
        release_memory()
        return _table(file, delimiter, header, header_line, *bulk)
    return _table(file, delimiter, header, header_line, *_unzipped(chain(top, rows)))


def sheet_table(file: Source, rows: Sequence[Row], is_header: HeaderTest | None, comments: str) -> Table:
    """The same for rows that are already split into cells."""
    marks = tuple(comments)
    if hidden := [line for line, cells in rows if cells[0].startswith(marks) and cells[1:]]:
        file.notice(f"skipped {len(hidden):,} of its rows as comments, first row {hidden[0]}")
    rows = [(line, list(cells)) for line, cells in rows if not cells[0].startswith(marks)]
    header_line = _find_header(lambda _: rows, is_header, ",")[0] if is_header else None
    header, below = _split_off_header(file, iter(rows), header_line)
    return _table(file, ",", header, header_line, *_unzipped(below))


def _split_off_header(
    file: Source, rows: Iterator[Row], header_line: int | None
) -> tuple[list[str], Iterator[Row]]:
    for titles, (line, cells) in enumerate(rows if header_line else ()):
        if line == header_line:
            if titles:
                file.notice(f"skipped {titles} title row{'s' * (titles > 1)} above the header on line {line}")
            return cells, rows
    return [], rows


def _unzipped(rows: Iterable[Row]) -> tuple[list[list[str]], list[int]]:
    listed = list(rows)
    return [cells for _, cells in listed], [line for line, _ in listed]


def _with_bulk(
    file: Source, top: list[Row], delimiter: str, comments: str
) -> tuple[Columns, Sequence[int]] | None:
    """All the rows as columns, if the text is regular from the last of the `top` rows on."""
    rows, lines = _unzipped(top)
    start = next(islice(_LINE.finditer(file.text), lines[-1] - 1, None)).start()
    text = file.text[start:].rstrip("\n")
    if _ends_in_quote(text[text.rfind("\n") + 1 :], delimiter):  # Arrow would close it without a word
        return None
    if not (bulk := split_bulk(text, lines[-1], delimiter, comments)):
        return None
    columns, later_lines = bulk
    width = max(map(len, rows))
    if width > len(columns) + 1:  # a line of counts may have one cell more than the rows below it
        return None
    columns += [empty(len(later_lines))] * (width - len(columns))
    above = Table(file, delimiter, [], None, rows[:-1], lines[:-1])
    columns = [joined([from_cells(above.column(at)), column]) for at, column in enumerate(columns)]
    if later_lines[-1] - lines[0] + 1 == len(columns[0]):
        return Columns.of(columns), range(lines[0], later_lines[-1] + 1)
    return Columns.of(columns), [*lines[:-1], *later_lines]


def _table(
    file: Source,
    delimiter: str,
    header: list[str],
    header_line: int | None,
    rows: Sequence[list[str]],
    lines: Sequence[int],
) -> Table:
    # A sheet that starts in column B is saved with an empty first column.
    if not any(cells[0] for cells in chain([header], rows) if cells):
        margin = min((_margin(cells) for cells in chain([header], rows) if cells), default=0)
        header, rows = header[margin:], [cells[margin:] for cells in rows]
    table = Table(file, delimiter, [], None, rows, lines)
    return table.under_header(header, header_line) if header and header_line else table


def _margin(cells: list[str]) -> int:
    return next(index for index, cell in enumerate(cells) if cell)


def _rows(file: Source, delimiter: str, comments: str, first_line: int, strict_from: float) -> Iterator[Row]:
    """Each row that holds something, with its line. From `strict_from` on, an open quote is an error."""
    marks = tuple(comments)
    source = enumerate((match[0] for match in _LINE.finditer(file.text)), 1)
    for line, text in islice(source, first_line - 1, None):
        if text.lstrip().startswith(marks):
            continue
        if delimiter == " ":
            cells = _spaced_cells(text.strip(), marks)
        elif ("(" in text or "{" in text) and (held := _python_cells(text, delimiter)):
            cells = held
        elif '"' in text:
            parts = [text]
            # A quoted cell may hold line breaks.
            is_open = line >= strict_from and _ends_in_quote(text, delimiter)
            while is_open:
                parts.append(next(source, (0, ""))[1])
                if not parts[-1]:
                    raise file.error("a quotation mark is opened and never closed", line)
                is_open = _ends_in_quote('"' + parts[-1], delimiter)
            try:
                cells = next(csv.reader(parts, delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise file.error(f"not a row of a table: {error}", line) from None
            cells = [cell.strip() for cell in cells]
        else:
            cells = [cell.strip() for cell in text.split(delimiter)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _python_cells(text: str, delimiter: str) -> list[str]:
    """The cells of a row with bare tuples or a final {...}, whose commas separate nothing. Else none."""
    text, mark = text.rstrip(), re.escape(delimiter)
    cells = re.findall(rf"(?:^|{mark}) *(\{{.*\}}$|{_TUPLE}(?= *(?:{mark}|$))|[^{mark}]*)", text)
    if text.startswith(delimiter) or any('"' in cell and cell[0] not in "({" for cell in cells):
        return []
    return [cell.strip() for cell in cells]


def _ends_in_quote(text: str, delimiter: str) -> bool:
    cell = rf'(?: *+"(?:[^"]|"")*+"|(?! *"))[^{re.escape(delimiter)}]*+'
    return not re.fullmatch(rf"{cell}(?:{re.escape(delimiter)}{cell})*+", text)


def _spaced_cells(text: str, marks: tuple[str, ...]) -> list[str]:
    """Cells between spaces. Quotes and a final {...} hold a cell together; a lone mark starts a comment."""
    if '"' in text or "(" in text or text.endswith("}"):
        cells = [quoted.replace('""', '"') or plain for quoted, plain in _SPACED_CELL.findall(text)]
    else:
        cells = text.split()
    for mark in marks:
        if mark in cells:
            cells = cells[: cells.index(mark)]
    return cells


def _find_header(
    split_at: Callable[[str], Iterable[Row]], is_header: HeaderTest, delimiter: str | None
) -> tuple[int | None, str | None]:
    """The header's line and its delimiter. Spaces are tried last, since titles are full of them."""
    for candidates in [delimiter] if delimiter else [_DELIMITERS, " "]:
        found = [
            (len(cells), -line, candidate)
            for candidate in candidates
            for line, cells in islice(split_at(candidate), _HEADER_WITHIN_ROWS)
            if is_header([cell.casefold() for cell in cells if cell])
        ]
        if found:
            _, line, delimiter = max(found)
            return -line, delimiter
    return None, delimiter


def _sniff_delimiter(file: Source, comments: str) -> str:
    """The first delimiter that most rows hold, unless spaces would split them just as well."""
    sample = list(islice(file.lines(comments), _SAMPLE_ROWS))
    bare = [_HELD_TOGETHER.sub("_", text) for _, text in sample]
    delimiter = next(
        (mark for mark in _DELIMITERS if 2 * sum(mark in text for text in bare) > len(bare)), " "
    )
    if delimiter == " ":
        return delimiter
    spaced = [_spaced_cells(text, tuple(comments)) for _, text in sample]
    spaces_fit = len({len(cells) for cells in spaced}) == 1 and all(
        len(cells) > 1
        and all(map(is_number, cells[2:]))
        and not (len(cells) == 2 and "{" in cells[0] and cells[1].endswith("}"))
        and not any(cell.startswith(delimiter) or cell.endswith(delimiter) for cell in cells)
        for cells in spaced
    )
    if not spaces_fit:
        return delimiter
    if delimiter == "\t" and any(
        text.count("\t") == len(text.split()) - 1 or "\t" not in text for text in bare
    ):
        return " "
    name = "tabs" if delimiter == "\t" else f"'{delimiter}'"
    raise file.error(
        f"the cells could be separated by spaces or by {name}; put the names in quotes, add a header row, "
        "or for a graph set `input.delimiter`",
        sample[0][0],
    )
