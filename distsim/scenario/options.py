"""Checks a group of scenario keys against a model or a function's signature, with errors that help."""

import inspect
import typing
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model, model_validator

from distsim.errors import did_you_mean
from distsim.scenario.document import Document, Key

_TRUTH_WORDS = ("yes", "no", "on", "off", "true", "false", "y", "n", "t", "f")  # which pydantic takes


class Options(BaseModel):
    """Keys and named choices may be in any letter case. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, frozen=True)

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def takes_key(cls, key: object) -> bool:
        return cls.model_config["extra"] != "forbid" or str(key).lower() in map(str.lower, cls.key_names())

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return {} if data is None else data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        spellings = {name.lower(): name for name in fields}
        normal = {}
        for given, value in data.items():
            name = given if given in fields else spellings.get(str(given).lower(), given)
            if name in normal:
                raise _Mistake(given, "this key is given twice")
            if name in fields:
                value = _normal_value(name, value, fields[name].annotation)
            elif cls.model_config["extra"] == "forbid":
                comma = " Write decimals with a point." if value is None and str(given).isdigit() else ""
                raise _Mistake(given, f"unknown key.{comma} {did_you_mean(given, fields)}")
            normal[name] = value
        return normal


class _Mistake(ValueError):
    def __init__(self, key: Any, cause: str) -> None:
        super().__init__(cause)
        self.key = key


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], data: Any, document: Document, key: Key = ()) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        errors = invalid.errors()
    # A value may fail each type of a union. The deepest error is about the type that was meant.
    error = max(errors, key=lambda each: (each["type"] == "value_error", len(_path(each, data))))
    path, mistake = _path(error, data), error.get("ctx", {}).get("error")
    if isinstance(mistake, _Mistake):
        raise document.error((*key, *path, mistake.key), str(mistake))
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        raise document.error((*key, *path), f"the key '{error['loc'][-1]}' is missing")
    if mistake is not None:
        raise document.error((*key, *path), str(mistake))
    wishes = dict.fromkeys(_wish(each) for each in errors if _path(each, data) == path)
    shown = repr(error["input"])[:60]
    comma = (
        "; write decimals with a point"
        if shown.strip("'").replace(",", "", 1).isdigit() and "," in shown
        else ""
    )
    raise document.error((*key, *path), f"expected {' or '.join(wishes)}, got {shown}{comma}")


def choose(given: Any, choices: Mapping[str, Any], what: str, document: Document, key: Key) -> str:
    name = given if given in list(choices) else str(given).lower().replace("_", "-")
    if name not in choices:
        raise document.error(key, f"unknown {what} '{given}'. {did_you_mean(given, choices)}")
    return name


@lru_cache(maxsize=256)
def options_of(
    function: Callable[..., Any], skip: int, without: tuple[str, ...] = (), hidden: tuple[str, ...] = ()
) -> type[Options]:
    """A model of the function's parameters after the first `skip`, less the `hidden` ones.

    Those in `without` are optional.
    """
    try:
        hints = typing.get_type_hints(function, include_extras=True)
    except Exception:  # a user's annotations need not resolve
        hints = {}
    fields: dict[str, Any] = {}
    base = Options
    for index, parameter in enumerate(list(inspect.signature(function).parameters.values())[skip:]):
        if parameter.kind is parameter.VAR_KEYWORD:
            base = _OpenOptions
        elif parameter.kind is not parameter.VAR_POSITIONAL and parameter.name not in hidden:
            default = parameter.default
            if default is parameter.empty:
                default = None if parameter.name in without else ...
            # Aliases, because a parameter may be called `json` or `schema`.
            fields[f"field_{index}"] = hints.get(parameter.name, Any), Field(default, alias=parameter.name)
    return create_model(getattr(function, "__name__", "options"), __base__=base, **fields)


@lru_cache(maxsize=256)
def class_options(cls: type, skip: int) -> type[Options]:
    """The parameters of `__init__`, and through its `**keywords` those of its parents."""
    fields: dict[str | None, Any] = {}
    for ancestor in cls.__mro__:
        if "__init__" in vars(ancestor):
            model = options_of(vars(ancestor)["__init__"], skip)
            for field in model.model_fields.values():
                fields.setdefault(field.alias, (field.annotation, field))
            if not issubclass(model, _OpenOptions):
                break
    numbered: dict[str, Any] = {f"field_{index}": field for index, field in enumerate(fields.values())}
    return create_model(cls.__name__, __base__=Options, **numbered)


def arguments(options: Options) -> dict[str, Any]:
    """The checked values by parameter name."""
    named = {
        field.alias or name: getattr(options, name) for name, field in type(options).model_fields.items()
    }
    return {**named, **(options.model_extra or {})}


def summary_line(documented: Any) -> str:
    return " ".join((inspect.getdoc(documented) or "").partition("\n\n")[0].split())


class _OpenOptions(Options):
    model_config = ConfigDict(extra="allow")


def _branches(annotation: Any) -> Iterator[Any]:
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        yield from _branches(inner[0])
    elif origin in (typing.Union, type(int | str)):
        for branch in inner:
            yield from _branches(branch)
    else:
        yield annotation


def _normal_value(name: str, value: Any, annotation: Any) -> Any:
    branches = list(_branches(annotation))
    if isinstance(value, bool) and bool not in branches and (int in branches or float in branches):
        raise _Mistake(name, f"expected a number, got {str(value).lower()}")
    words = [
        word for each in branches if typing.get_origin(each) is Literal for word in typing.get_args(each)
    ]
    if isinstance(value, str) and words and value not in words:
        spelled = value.lower().replace("_", "-")
        if spelled in words:
            return spelled
        is_truth = bool in branches and spelled in _TRUTH_WORDS
        if value[:1].isalpha() and str not in branches and not is_truth:
            raise _Mistake(name, f"unknown choice '{value}'. {did_you_mean(value, map(str, words))}")
    return value


def _path(error: Any, data: Any) -> Key:
    """The error's location in the data, without pydantic's names for the branches of unions."""
    path = []
    for part in error["loc"]:
        if isinstance(data, Mapping):
            names = {str(name).lower(): name for name in data}
            if str(part).lower() not in names:
                continue
            data = data[part if part in data else names[str(part).lower()]]
        elif isinstance(data, list | tuple) and isinstance(part, int) and part < len(data):
            data = data[part]
        else:
            continue
        path.append(part)
    return tuple(path)


def _wish(error: Any) -> str:
    if error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return "keys with values"
    message = error["msg"].partition(", unable to")[0].partition(", got a")[0]
    return message.replace("Input should be a valid", "a valid").replace("Input should be ", "a value ")
