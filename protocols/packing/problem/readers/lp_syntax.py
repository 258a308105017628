"""Checks a file in CPLEX's LP format statement by statement, and restates it for HiGHS."""

import re
from collections.abc import Iterator

from distsim import InputError, InputFile

from .building import count, last_line
from .linear_model import INFINITE
from .restated import Restated

_KEYWORD = re.compile(
    r"""\s*(?:
        (?P<max>max(?:imi[sz]e|imum)?) | (?P<min>min(?:imi[sz]e|imum)?)
      | (?P<st>subject\s+to|such\s+that|s\.t\.?|st\.?|lazy\s+constraints|user\s+cuts)
      | (?P<unsupported>general\s+constraints|sos[12]?|pwlobj)
      | (?P<bounds>bounds?) | (?P<binary>bin(?:ary|aries)?) | (?P<general>gen(?:erals?)?|int(?:egers?)?)
      | (?P<semi>semi-continuous|semis?) | (?P<end>end)
    )(?P<colon>\s*:)?(?!\S)""",
    re.IGNORECASE | re.VERBOSE,
)
_TOKEN = re.compile(
    r"""(?P<label>(?:[^\s:<>=+\[]|\[[^\s\]]{0,255}+\]){1,255}+)\s*:
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?:,\d+)?)
      | (?P<sign>[-+]) | (?P<relation>[<>]=?|=[<>=]?)
      | (?P<name>[^\s\d.,;:<>=+\-*/^\[\]](?:[^\s:<>=+\-*^\[\]]|\[[^\s\]]{0,255}+\])*+)
      | (?P<other>\S)""",
    re.VERBOSE,
)
_TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "−": "-"})
_BLOCK_COMMENT = re.compile(r"\\\*(?:(?!\\\*).)*?\*\\|\\[^\n]*", re.DOTALL)
_LP_SOLVE = re.compile(r"\A\s*/[*/]|^[ \t]*(max|min)\w*[ \t]*:[^;]{0,100000};", re.IGNORECASE | re.MULTILINE)


def restate_lp(file: InputFile) -> Restated:
    try:
        return _LpReader(file).read()
    except InputError:
        if _LP_SOLVE.search(file.text) and not re.search(r"(?im)^\s*(subject to|s\.?t\.?)\s*$", file.text):
            raise file.error(
                "this is lp_solve's LP format, not CPLEX's; have lp_solve write it as MPS, with -wfmps"
            ) from None
        raise


def _unusual_names(lines: list[str]) -> set[str]:
    """Gurobi writes names such as a-1 as they are, between spaces. Their declarations tell them from sums."""
    names: set[str] = set()
    section = None
    for content in lines:
        if (keyword := _KEYWORD.match(content)) and not content[keyword.end() :].strip():
            section = next(name for name, word in keyword.groupdict().items() if word)
        elif section in ("binary", "general"):
            names.update(word for word in content.split() if not _is_constant(word))
        elif section == "bounds":
            words = (word for word in content.split() if not re.search("[<>=≤≥]", word))
            names.update(word for word in words if word[0].isalpha())
    return {name for name in names if not (token := _TOKEN.fullmatch(name)) or token.lastgroup != "name"}


def _is_constant(word: str) -> bool:
    token = _TOKEN.fullmatch(word.lstrip("+-") or word)
    return token is not None and token.lastgroup in ("number", "sign", "relation", "other")


class _LpReader:
    """A recursive-descent reader whose next token is `kind`, `word` and `line`."""

    def __init__(self, file: InputFile) -> None:
        self.file, self.out = file, Restated(file)
        self.kind, self.word, self.line, self.previous_line = "", "", 0, 0
        self._tokens = self._scan()
        self._advance()

    def read(self) -> Restated:
        if self.kind != "section" or self.word not in ("max", "min"):
            raise self._unexpected("Maximize or Minimize")
        self.out.sense = self._advance()
        self._objective()
        declarations: dict[str, list[str]] = {"bounds": [], "general": [], "binary": [], "semi": []}
        used = len(self.out.columns)
        while (section := self.word) != "end":
            if section in ("max", "min"):
                raise self.file.error("there is a second objective", self.line)
            self._advance()
            while self.kind != "section":
                if section == "st":
                    self._constraint()
                    used = len(self.out.columns)
                elif section == "unsupported":
                    raise self.file.error(
                        "not a packing program: it has SOS or general constraints", self.line
                    )
                else:
                    declarations[section].append(self._bound() if section == "bounds" else self._variable())
        self._advance()
        if self.kind != "finish":
            raise self.file.error("there is more after End", self.line)
        if not self.out.columns:
            raise self.file.error("the program has no variables")
        if unused := list(self.out.columns)[used:]:
            self.file.notice(f"{count(len(unused), 'variable')} in no row or objective, first '{unused[0]}'")
        self.out.binary = [int(alias[1:]) for alias in declarations["binary"]]
        # Naming every column first fixes their order, whatever the order of the sections.
        self.out.text[:0] = ["min", *(f"+ 0 c{column}" for column in range(len(self.out.columns)))]
        for section, statements in declarations.items():
            self.out.text += [section, *statements]
        self.out.text.append("end")
        return self.out

    def _scan(self) -> Iterator[tuple[str, str, int]]:
        text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), self.file.text)
        lines = text.split("\n")
        unusual = _unusual_names(lines)
        for line, content in enumerate(lines, 1):
            keyword = _KEYWORD.match(content)
            if keyword and self._opens_section(keyword):
                yield "section", next(name for name, word in keyword.groupdict().items() if word), line
                content = content[keyword.end() :]
            for part in re.findall(r"\S+(?:\s+:)?", content) if unusual else [content]:
                if part in unusual:
                    yield "name", part, line
                elif unusual and len(part) > 1 and part.endswith(":"):
                    yield "label", part[:-1].rstrip(), line
                else:
                    for token in _TOKEN.finditer(part if part.isascii() else part.translate(_TYPESET)):
                        kind = str(token.lastgroup)
                        yield kind, token[kind], line
        yield "finish", "", last_line(self.file)

    def _opens_section(self, keyword: re.Match[str]) -> bool:
        """Rows and variables may be named `bin`, `max` or `end` too."""
        rest = keyword.string[keyword.end() :].strip()
        if not self.kind or not (
            rest or keyword["colon"] or self.kind in ("sign", "number", "name", "label")
        ):
            return True
        if self.kind == "sign" or (keyword["colon"] and rest) or rest.startswith(("<", ">", "=", "+")):
            return False
        indented = keyword[0][0].isspace()
        return not (indented and keyword[0].strip() in self.out.columns)

    def _advance(self) -> str:
        if self.kind == "finish":
            raise self._unexpected("more")
        word, self.previous_line = self.word, self.line
        self.kind, self.word, self.line = next(self._tokens)
        return word

    def _objective(self) -> None:
        if self.kind == "label":
            self._advance()
        self.out.constant_line = self.line
        terms, constant = self._sum(in_objective=True)
        if self.kind != "section":
            raise self._unexpected("+, - or Subject To")
        self.out.text += [f"{terms} {constant:+}" if constant else terms, "st"]

    def _constraint(self) -> None:
        line = self.line
        name = self._advance() if self.kind == "label" else f"R{len(self.out.row_names) + 1}"
        terms, constant = self._sum(in_objective=False)
        if self.kind != "relation":
            raise self._unexpected(f"+, - or <= in row '{name}'")
        relation, limit = self._relation(), self._constant(f"a number on the right of row '{name}'")
        if self.line == self.previous_line and self.kind not in ("label", "finish"):
            raise self._unexpected(f"the end of row '{name}', with one number on its right")
        self.out.text.append(f"{self.out.new_row(name, line)}: {terms} {relation} {limit - constant}")

    def _sum(self, in_objective: bool) -> tuple[str, float]:
        """The restated terms, with repeats added up, and the sum of the constants."""
        terms: dict[str, float] = {}
        constant, first = 0.0, True
        while self.kind == "sign" or (first and self.kind in ("number", "name")):
            first, value, has_number = False, self._sign(), self.kind == "number"
            if has_number:
                value *= self.file.number(self.word, "a coefficient", self.line)
                self._advance()
                if self.word == "*":
                    self._advance()
                    has_number = False
            if has_number and self.kind != "name":
                constant += value
                continue
            name, line = self.word, self.line
            alias = self._variable()
            terms[alias] = self.out.coefficient(
                terms.get(alias, 0) + value, name, line, in_objective=in_objective
            )
        if abs(constant) >= INFINITE:
            raise self.file.error(f"the constant {constant:g} is too large", self.previous_line)
        return " ".join(f"{value:+} {alias}" for alias, value in terms.items()), constant

    def _bound(self) -> str:
        left = right = ""
        if self.kind != "name" or self._at_infinity():
            left = f"{self._constant('a bound')} {self._relation()}"
        alias = self._variable()
        if not left and self.word.lower() == "free":
            self._advance()
            return f"{alias} free"
        if not left or self.kind == "relation":
            right = f"{self._relation()} {self._constant('a bound')}"
        # HiGHS reads a bound on each side only in rising order, so each goes on a line of its own.
        return "\n".join([f"{left} {alias}"] * bool(left) + [f"{alias} {right}"] * bool(right))

    def _variable(self) -> str:
        if self.kind != "name" or self._at_infinity() or self.word.lower() == "nan":
            raise self._unexpected("a variable")
        alias = self.out.column(self.word, self.line)
        self._advance()
        return alias

    def _sign(self) -> float:
        sign = 1.0
        while self.kind == "sign":
            sign *= -1 if self._advance() == "-" else 1
        return sign

    def _constant(self, what: str) -> float:
        sign = self._sign()
        if self.kind != "number" and not self._at_infinity():
            raise self._unexpected(what)
        value = 1e30 if self._at_infinity() else self.file.number(self.word, what, self.line)
        self._advance()
        return sign * value

    def _relation(self) -> str:
        if self.kind != "relation":
            raise self._unexpected("<=, >= or =")
        word = self._advance()
        return "<=" if "<" in word else ">=" if ">" in word else "="

    def _at_infinity(self) -> bool:
        return self.word.lower() in ("inf", "infinity")

    def _unexpected(self, expected: str) -> InputError:
        if self.kind == "finish":
            return self.file.error(
                f"cut short: it ends without End, where {expected} could follow", self.line
            )
        if self.word in ("[", "^"):
            return self.file.error("not a packing program: it has a quadratic term", self.line)
        found = "a new section" if self.kind == "section" else f"'{self.word[:40]}'"
        return self.file.error(f"expected {expected}, found {found}", self.line)
