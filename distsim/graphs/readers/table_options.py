"""The options that the graph formats laid out as tables share."""

from typing import Annotated, Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

Header = Annotated[
    bool | None,
    Field(description="Whether the first row is a header or a line of counts, where that is not evident."),
]
Delimiter = Annotated[
    Literal[" ", "\t", ",", ";", "|"] | None, Field(description="What separates the cells, if not evident.")
]
Decimal = Annotated[
    Literal[".", ","] | None, Field(description="The decimal mark, where the numbers do not show it.")
]
Comments = Annotated[str, Field(description="The characters that start a comment line.")]
End = Annotated[
    str | int | None,
    Field(description="Where an edge has this end: a heading or key, or a column's number from 1."),
]
FromModel = SkipJsonSchema[bool]  # no key of `input`
