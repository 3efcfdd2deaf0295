"""The grammar of formulas: English Excel's, less what people read in two ways."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from pensiun.schemas.errors import Invalid, refusal
from pensiun.schemas.formulas import Span
from pensiun.schemas.limits import MAX_FORMULA_LENGTH

_GRAMMAR = r"""
?start: EQUALS? comparison -> whole
?comparison: sum | comparison (EQUALS | COMPARE) sum -> binary
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | (PLUS | MINUS) signed -> sign
?power: percent | percent POWER signed -> binary
?percent: atom | percent PERCENT -> percent
?atom: (NUMBER | TEXT | WORD | COLUMN) -> leaf
     | OPEN comparison ")" -> group
     | WORD "(" (comparison ("," comparison)*)? ")" -> call

NUMBER: /\.?[0-9][0-9.]*([eE][+-]?[0-9]+)?/
TEXT: /"([^"]|"")*"/
WORD: /[^\W\d]\w*/
COLUMN: /\[[^\[\]]+\]/
EQUALS: "="
COMPARE: "<>" | "<=" | ">=" | "<" | ">"
PLUS: "+"
MINUS: "-"
TIMES: "*" | "/"
POWER: "^"
PERCENT: "%"
OPEN: "("
%ignore /\s+/
"""
_HINTS = {
    ";": "Separate arguments with a comma, and write decimals with a point.",
    ",": "A comma only separates a function's arguments. Write decimals with a point.",
    "'": 'Put text in double quotation marks, as "Tetap".',
    '"': "Close the quotation mark, or put an operator before it.",
    "[": "Close the bracket, or put an operator before it.",
    "!": "Write <> for unequal.",
    "&": "Write AND(a, b).",
    "|": "Write OR(a, b).",
    "×": "Write * to multiply.",
    "−": "Write - to subtract.",
    ")": "This bracket closes nothing, or something is missing before it.",
}


@dataclass(frozen=True)
class Phrase:
    """`form` is NUMBER, TEXT, WORD, COLUMN, call, binary, sign, percent or group."""

    form: str
    text: str
    at: int
    parts: tuple["Phrase", ...] = ()


@cache
def _parser() -> Any:
    from lark import Lark, Transformer

    class Builder(Transformer[Any, Phrase]):
        def __default__(self, rule: str, children: list[Any], meta: Any) -> Any:
            if rule.startswith("_"):  # a repetition, which lark flattens
                return super().__default__(rule, children, meta)  # type: ignore[no-untyped-call]
            parts = tuple(child for child in children if isinstance(child, Phrase))
            if rule == "whole":
                return parts[0]
            token = next(child for child in children if not isinstance(child, Phrase))
            form = token.type if rule == "leaf" else str(rule)
            return Phrase(form, str(token), token.start_pos, parts)

    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=Builder())


@lru_cache(maxsize=1024)
def parse(text: str, key: str) -> Phrase:
    from lark import UnexpectedInput

    if len(text) > MAX_FORMULA_LENGTH:
        raise refusal("formula-too-long", key, limit=MAX_FORMULA_LENGTH)
    try:
        phrase: Phrase = _parser().parse(text)
    except UnexpectedInput as error:
        if getattr(getattr(error, "token", None), "type", None) == "$END":
            raise refusal("formula-incomplete", Span(key, text, len(text.rstrip())).place) from None
        at = error.pos_in_stream or 0
        hint = _HINTS.get(text[at], "Check the operators. A header with spaces goes in [brackets].")
        place = Span(key, text, at).place
        raise refusal("formula-syntax", place, sign=text[at], hint=hint) from None
    return phrase


def number(text: str) -> float:
    """Refused if people would read the number in two ways."""
    if text.count(".") > 1 or re.fullmatch(r"[1-9][0-9]*\.[0-9]{2}0", text):
        decimal = f", or {text.rstrip('0').rstrip('.')} if it is a decimal" * (text.count(".") == 1)
        raise Invalid("points-in-number", text=text, digits=text.replace(".", ""), decimal=decimal)
    if (value := float(text)) > 1e100:
        raise Invalid("number-too-large", text=text)
    return value
