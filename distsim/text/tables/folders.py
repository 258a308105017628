"""Which files of a folder are the parts of its table, and in which order."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from distsim.text.source import Source, named_damage
from distsim.text.unpacking import is_parquet

_PACKED = r"(\.(gz|bz2|xz|zip))?"
# Spark writes part-00000 and Dask 0.part. Files with other endings count only where there are no such ones.
_TEXT_PARTS = [
    re.compile(rf"(.*\.(csv|tsv|part)|part[-._]?\d.*|\d+_\d+){_PACKED}", re.IGNORECASE),
    re.compile(rf"(?!readme|licen[cs]e).*\.(txt|edges|edgelist|el|e|v){_PACKED}", re.IGNORECASE),
]
# In these a log says which files count, and those of deleted rows stay in the folder.
_LOGGED_TABLES = {
    "_delta_log": ("a Delta table", "DeltaTable(path).to_pandas().to_parquet('table.parquet')"),
    "metadata/*.metadata.json": ("an Iceberg table", "table.scan().to_pandas().to_parquet('table.parquet')"),
    ".hoodie": ("a Hudi table", "spark.read.format('hudi').load(path).write.parquet('table')"),
}
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_MOST_NAMED = 50


class Listing(NamedTuple):
    parts: list[Path]
    are_parquet: bool


def list_parts(folder: Source) -> Listing:
    """The parts in their writer's order. A notice names every other file."""
    from pyarrow import dataset  # which takes a third of a second

    path = folder.path.absolute()
    _refuse_logged_table(folder, path)
    with named_damage(folder, "a folder of parts"):
        visible = sorted(map(Path, dataset.dataset(path, pa.schema([])).files), key=_writers_order)
        files = sorted((file for file in path.rglob("*") if not file.is_dir()), key=_writers_order)
    parquet = [file for file in visible if _is_parquet_part(file)]
    as_text = ([file for file in visible if names.fullmatch(file.name)] for names in _TEXT_PARTS)
    if not (parts := parquet or next(filter(None, as_text), [])):
        raise folder.error("this folder holds no .parquet file, and no .csv file")
    # A file that is not hidden may be data that was meant to be read, so those are named first.
    skipped = dict.fromkeys([*visible, *files])
    for part in parts:
        del skipped[part]
    if skipped:
        folder.notice(skipping(file.relative_to(path).as_posix() for file in skipped))
    return Listing(parts, bool(parquet))


def holds_parquet(path: Path) -> bool:
    if not path.is_dir():
        return is_parquet(path)
    files = (
        file for file in path.rglob("*") if all(name[0] not in "._" for name in file.relative_to(path).parts)
    )
    return any(map(_is_parquet_part, files))


def could_be_part(file: Path) -> bool:
    is_text = any(names.fullmatch(file.name) for names in _TEXT_PARTS)
    return file.suffix == ".parquet" or (file.name[0] not in "._" and (is_text or _is_parquet_part(file)))


def skipping(names: Iterable[str]) -> str:
    listed = list(names)
    more = f", and {len(listed) - _MOST_NAMED:,} more" if listed[_MOST_NAMED:] else ""
    return f"skipped what is no part of the table: {', '.join(listed[:_MOST_NAMED])}{more}"


def partition_of(part: Path, folder: Path) -> dict[str, str]:
    """The columns that the folders above a part stand for, as `weight=2/` does."""
    pairs = (name.partition("=") for name in part.relative_to(folder.absolute()).parts[:-1])
    return {
        unquote(name): "" if value == _NO_VALUE else unquote(value).strip()
        for name, equals, value in pairs
        if equals
    }


def _is_parquet_part(file: Path) -> bool:
    return file.suffix.lower() in (".parquet", ".parq", ".pq") or is_parquet(file)


def _writers_order(file: Path) -> list[list[str | int]]:
    """Writers count their parts, so part.2 comes before part.10."""
    return [
        [int(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"([0-9]+)", name))]
        for name in file.parts
    ]


def _refuse_logged_table(folder: Source, path: Path) -> None:
    root = path
    while "=" in root.name or root.name == "data":  # a folder inside such a table holds removed files too
        root = root.parent
    for log, (kind, export) in _LOGGED_TABLES.items():
        if any(path.rglob(log)) or any(root.glob(log)):
            raise folder.error(
                f"this is {kind}, whose folder keeps rows that were deleted or overwritten. "
                f"Export its current rows as plain Parquet, for example with {export}"
            )
