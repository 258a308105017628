"""A user's formula for a figure's reference curve, such as `3 log n` or `k^0.4 * log2(n)`."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "log": math.log2,  # as in `bandwidth: 8 log n`
    "log2": math.log2,
    "log10": math.log10,
    "ln": math.log,
    "sqrt": math.sqrt,
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
}
_SPELLINGS = str.maketrans({"^": "**", "·": "*", "×": "*", "−": "-", "√": " sqrt ", "²": "**2"})
_CALL = rf"\b({'|'.join(_FUNCTIONS)})"
_LONGEST = 200


class Formula:
    """Only numbers, names, arithmetic and a few functions are understood; nothing is ever run as code."""

    def __init__(self, text: str) -> None:
        self.text, self.names = text, set[str]()
        try:
            if len(text) > _LONGEST:
                raise ValueError
            self._value = self._compiled(ast.parse(_as_python(text), mode="eval").body)
        except (SyntaxError, ValueError):
            raise ValueError(
                f"expected bound, or a formula such as '3 * log2(n)' or 'k^0.4', got '{text[:60]}'. "
                f"Its functions are {', '.join(_FUNCTIONS)}"
            ) from None

    def at(self, values: Mapping[str, float]) -> float | None:
        """None where it has no value, as for the logarithm of 0."""
        try:
            value = self._value(values)
        except (ArithmeticError, ValueError):
            return None
        return value if math.isfinite(value) else None

    def _compiled(self, node: ast.expr) -> Callable[[Mapping[str, float]], float]:
        function: Any = None
        match node:
            case ast.Constant(int(value) | float(value)):
                return lambda values: float(value)
            case ast.Name(name) if name not in _FUNCTIONS:
                self.names.add(name)
                return lambda values: float(values[name])
            case ast.BinOp(left, sign, right):
                function, operands = _OPERATORS.get(type(sign)), [left, right]
            case ast.UnaryOp(sign, operand):
                function, operands = _OPERATORS.get(type(sign)), [operand]
            case ast.Call(ast.Name(name), [operand], []):
                function, operands = _FUNCTIONS.get(name), [operand]
        if function is None:
            raise ValueError
        parts = list(map(self._compiled, operands))
        return lambda values: function(*(part(values) for part in parts))


def _as_python(text: str) -> str:
    """`2 n log n` becomes `2*n*log(n)`."""
    text = re.sub(rf"{_CALL}\s+\(", r"\1(", text.translate(_SPELLINGS).strip())
    # `log n^2` could mean two things, so it gets no brackets and is refused.
    bare = rf"{_CALL}\s+(?!{_CALL}\b)(\w+\([^()]*\)|[\w.]+)(?![\w.(]|\s*\*\*)"
    text = re.sub(bare, r"\1(\3)", text)
    text = re.sub(rf"{_CALL}\s+(\w+\([^()]*\))", r"\1(\2)", text)
    text = re.sub(r"(?<![\w.])([\d.]+)(?![eE][-+\d])(?=[^\W\d]|\()", r"\1*", text)
    return re.sub(r"(?<=[\w)])\s+(?=[\w(])", "*", text)
