"""Which of the edges' attributes is their weight. Every format decides it here."""

import re
from collections.abc import Callable, Collection, Mapping
from itertools import islice
from numbers import Real
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from distsim.errors import InputError, did_you_mean
from distsim.text.tables.numerals import is_number, parse_number

Weight = Annotated[
    str | int | None,
    Field(description="The column or attribute that is the edges' weight; `none` ignores weights."),
]
IGNORING_WEIGHTS = "`input.weight: none` ignores weights"

_WEIGHT_NAME = re.compile(r"(edge[ _.]?)?weights?\s*($|[(\[])", re.IGNORECASE)
# Numbers that name or date an edge, and so measure nothing.
_NO_MEASURE = re.compile(
    r"(?i:(.*[ _.:-])?(id|key|index|idx)|(osm|edge|link|row|f|object|u)id|unnamed: .*|level_\d|\.\.\.1|#"
    r"|n[or]\.?|label|name|timestamp|ts|date(time)?|(un)?directed|oneway|reversed)|.*[a-z]I[Dd]"
)
_SAMPLE = 1000


class Choice(NamedTuple):
    name: str | None
    candidates: tuple[str, ...] = ()  # where the user has to choose


def names_weight(name: str) -> bool:
    """In any case, also in the plural and with a unit in brackets."""
    return bool(_WEIGHT_NAME.match(name))


def ignores_weights(stated: Weight) -> bool:
    return isinstance(stated, str) and stated.lower() == "none"


def choose_weight(
    columns: Mapping[str, Any], stated: Weight, notice: Callable[[str], None], indices: Collection[str] = ()
) -> Choice:
    """`indices` are columns that only number the rows, whatever their names."""
    if ignores_weights(stated):
        return Choice(None)
    if stated is not None:
        return Choice(_stated_name(columns, str(stated)))
    if "weight" in columns:
        return Choice("weight")
    named = [name for name in columns if names_weight(str(name))]
    if len(named) == 1:
        return Choice(named[0])
    numeric = named or [name for name in columns if isinstance(name, str) and _mostly_numbers(columns[name])]
    candidates = [name for name in numeric if name not in indices and not _NO_MEASURE.fullmatch(name)]
    if len(candidates) == 1 and all(map(_is_number_or_absent, _listed(columns[candidates[0]]))):
        notice(f"'{candidates[0]}' is taken as the edges' weight; {IGNORING_WEIGHTS}")
        return Choice(candidates[0])
    if candidates:
        notice(f"no weight is chosen; `input.weight` may name one of {', '.join(candidates)}, or none")
    elif numeric:
        notice(f"'{numeric[0]}' is not taken as the edges' weight, unless `input.weight` names it")
    return Choice(None, tuple(candidates))


def as_weights(values: Any, name: str, refuse: Callable[[str, int], InputError]) -> Any:
    """The values as numbers, with None where an edge has none. `refuse` gets the cause and the edge."""
    if isinstance(values, np.ndarray):
        return values
    weights = []
    for edge, value in enumerate(values):
        weight = _from_text(value) if isinstance(value, str) else value
        if not is_weight(weight):
            if value not in (None, "") and (name == "weight" or not _is_absent(value)):
                raise refuse(f"the {name} must be a finite number, not '{str(value)[:40]}'", edge)
            weight = None
        weights.append(weight)
    return weights


def is_weight(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e308  # type: ignore[operator]


def whole_if_possible(numbers: ArrayLike) -> np.ndarray:
    """Whole weights stay integers, since those make shorter messages."""
    values = np.asarray(numbers, dtype=float)
    return values.astype(np.int64) if ((values % 1 == 0) & (abs(values) < 2**53)).all() else values


def _stated_name(columns: Mapping[str, Any], stated: str) -> str:
    alike = (
        [stated] if stated in columns else [name for name in columns if str(name).lower() == stated.lower()]
    )
    if len(alike) != 1:
        choices = did_you_mean(stated, [*map(str, columns), "none"])
        raise InputError(f"`input.weight` is '{stated}', which the edges do not have. {choices}")
    return alike[0]


def _from_text(text: str) -> float | None:
    return int(text) if re.fullmatch(r"[-+]?\d{1,15}", text) else parse_number(text)


def _listed(values: Any) -> list[Any]:
    return [] if isinstance(values, np.ndarray) else values  # an array holds only numbers


def _is_absent(value: Any) -> bool:
    """igraph and pandas write NaN for an attribute that an edge lacks."""
    return value is None or (isinstance(value, str | float) and str(value)[:4].lower() in ("", "nan", "na"))


def _is_numeric(value: Any) -> bool:
    return is_number(value) if isinstance(value, str) else is_weight(value)


def _is_number_or_absent(value: Any) -> bool:
    return _is_numeric(value) or _is_absent(value)


def _mostly_numbers(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return True
    sample = list(islice((value for value in values if not _is_absent(value)), _SAMPLE))
    return 2 * sum(map(_is_numeric, sample)) >= max(len(sample), 1)
