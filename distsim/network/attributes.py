"""The attributes of nodes and ports, stored as one array for each name."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

# The engine's own attributes, which programs and hooks do not see among the others.
OUT, IN, NEXT, LABEL, OUTPUT = RESERVED = "<out>", "<in>", "<next>", "<label>", "<output>"


def rows(columns: Mapping[str, np.ndarray], chosen: np.ndarray) -> list[dict[str, Any]]:
    """One dict of plain Python values for each chosen index, without the attributes that it lacks."""
    records: list[dict[str, Any]] = [{} for _ in range(len(chosen))]
    for name, column in visible(columns).items():
        for record, value in zip(records, column[chosen].tolist(), strict=True):
            if value is not None:
                record[name] = value
    return records


def visible(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {name: column for name, column in columns.items() if not str(name).startswith(RESERVED)}


def incoming_key(name: str) -> str:
    """Where two opposite arcs share a port, this column has the attribute of the one that comes in."""
    return f"{IN}{name}"


def of_incoming_arcs(port_data: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: port_data.get(incoming_key(name), column) for name, column in visible(port_data).items()}


def attribute_columns(records: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    return {name: as_column(values) for name, values in values_by_name(records).items()}


def values_by_name(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name) for record in records] for name in names}


def as_column(values: Iterable[Any]) -> np.ndarray:
    """A numeric array when that changes no value, else an array of objects."""
    if isinstance(values, np.ndarray):
        return values
    items = [value.item() if isinstance(value, np.generic) else value for value in values]
    kinds = set(map(type, items))
    if kinds in ({bool}, {float}) or (kinds <= {int} and all(abs(item) < 2**53 for item in items)):
        return np.array(items)
    return np.fromiter(items, dtype=object, count=len(items))
