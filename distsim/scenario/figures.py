"""A scenario's `figures`: what each one shows, checked against the keys that the scenario sweeps."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, field_validator
from pydantic.json_schema import SkipJsonSchema

from distsim.errors import did_you_mean
from distsim.scenario.document import Document, Key
from distsim.scenario.formula import Formula
from distsim.scenario.options import Options, validate


class FigureOptions(Options):
    x: str | None = Field(None, description="a swept key; by default the first that is a size or a number")
    y: str = Field("rounds", description="a count, a measure or a metric")
    lines: str | list[str] | None = Field(
        None, description="the swept keys that get a line for each value; by default the algorithm"
    )
    panels: str | list[str] | None = Field(
        None, description="those that get a panel for each value, as do all keys that are left over"
    )
    where: dict[str, Any] = Field({}, description="only the points with these values, as {input.degree: 8}")
    labels: dict[str, str] = Field({}, description="your own words for keys, values, `y` and the reference")
    log: Literal["auto", "x", "y", "both", "none"] = Field("auto", description="the axes with a log scale")
    reference: str | SkipJsonSchema[Callable[..., Any]] | None = Field(
        None, description="a curve to compare with: `bound`, or a formula such as `3 * log2(n)`"
    )
    width: float = Field(3.3, ge=2, le=20, description="in inches; the default suits one column of a paper")
    name: str | None = Field(None, description="of its files; by default such as rounds-vs-n")

    @field_validator("reference")
    @classmethod
    def _known_curve(cls, value: Any) -> Any:
        if isinstance(value, str) and value != "bound":
            Formula(value)
        return value

    @field_validator("labels", mode="before")
    @classmethod
    def _keys_as_text(cls, value: Any) -> Any:
        return {str(key): each for key, each in value.items()} if isinstance(value, dict) else value

    @field_validator("name")
    @classmethod
    def _plain_name(cls, value: str | None) -> str | None:
        if value is not None and not (value.replace("-", "").replace("_", "").isalnum() and len(value) <= 60):
            raise ValueError(f"expected up to 60 letters, digits, - and _, got '{value[:60]}'")
        return value


@dataclass(frozen=True)
class AskedFigures:
    """The `figures` as they were written, and the document that can say where."""

    data: Any
    document: Document

    def each(self) -> list[tuple[Key, Any]]:
        if isinstance(self.data, dict):
            return [(("figures",), self.data)]
        return [(("figures", index), each) for index, each in enumerate(listed_figures(self.data))]

    @property
    def file(self) -> str | None:
        """The scenario file, unless there is none or `--set` gave the figures."""
        places = self.document.places
        is_set = any(key[0] == "figures" and place.startswith("--set") for key, place in places.items())
        return self.document.name if os.path.isfile(self.document.name) and not is_set else None


def fixed_keys(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """Its single values by dotted key. A figure may name those too, so it survives `--set input.degree=8`."""
    found: dict[str, Any] = {}
    for key, value in scenario.items():
        if isinstance(value, Mapping) and key not in ("sweep", "figures"):
            found |= {f"{key.lower()}.{inner}": each for inner, each in fixed_keys(value).items()}
        elif isinstance(value, str | int | float):
            found[key.lower()] = value
    return found


def checked_figure(
    data: Any, swept: Collection[str], fixed: Collection[str], document: Document, key: Key = ()
) -> FigureOptions:
    """With each key under its full name, so `n` becomes `input.n`."""
    figure, used = validate(FigureOptions, data, document, key), set()

    def matches(name: str, keys: Collection[str]) -> list[str]:
        return [name] if name in keys else [each for each in keys if each.endswith(f".{name}")]

    def full_name(role: str, name: str) -> str:
        found = matches(name.lower(), swept) or matches(name.lower(), fixed)
        if not found:
            raise document.error((*key, role), f"'{name}' is not swept. {did_you_mean(name, swept)}")
        if found[1:]:
            raise document.error((*key, role), f"'{name}' could be {' or '.join(found)}; write it in full")
        if role != "where" and found[0] in used:
            raise document.error((*key, role), f"'{name}' has another role in this figure already")
        used.add(found[0])
        return found[0]

    if not (swept or figure.x):
        raise document.error(key, "a figure shows a sweep, and this scenario has none")
    names: dict[str, Any] = {"x": figure.x and full_name("x", figure.x)}
    for role in ("lines", "panels"):
        if (given := getattr(figure, role)) is not None:
            names[role] = [full_name(role, name) for name in ([given] if isinstance(given, str) else given)]
    names["where"] = {full_name("where", name): value for name, value in figure.where.items()}
    return figure.model_copy(update=names)


def listed_figures(data: Any) -> list[Any]:
    """One figure may stand alone, without a list around it."""
    return [] if data is None else list(data) if isinstance(data, list | tuple) else [data]
