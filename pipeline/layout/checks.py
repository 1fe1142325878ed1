"""Checks such as `1899 <= birth_year + age <= 1900`. They are parsed, never run."""

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, cast

Number = int | Fraction
"""Whole numbers stay plain, since fractions are slow."""

_MAX_LENGTH = 500
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: Fraction,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.In: lambda value, choices: value in choices,
    ast.NotIn: lambda value, choices: value not in choices,
}
_IMPLIES = re.compile(r"""((?:[^"']|"[^"]*"|'[^']*')+?) implies (.+)""")


class Operand(NamedTuple):
    """A field, as a check names it."""

    name: str
    function: str | None = None
    """`sum`, of a whole column; or `previous`, the nearest earlier row that is not blank."""
    where: tuple[str, str] | None = None
    """For `previous`: only rows in which this column has this meaning."""


@dataclass(frozen=True)
class Check:
    """A condition on a row's or a page's fields."""

    text: str
    operands: frozenset[Operand]
    _tree: ast.expr

    @property
    def names(self) -> set[str]:
        """Of every field that it needs."""
        return {o.name for o in self.operands} | {o.where[0] for o in self.operands if o.where}

    def holds(self, values: Mapping[Operand, Number | str]) -> bool:
        """`values` has every one of `operands`. Arithmetic is exact, so 0.1 + 0.2 == 0.3."""
        try:
            return bool(_evaluator(self._tree)(values))
        except ZeroDivisionError:
            return False

    def misuses(self, meanings: Mapping[str, list[str]]) -> Iterator[str]:
        """Where it mixes words with numbers, or misspells one. `meanings` is by field of words."""
        for operand in self.operands:
            if operand.where:
                yield from _unknown_words(operand.where[:1], operand.where[1:], meanings)
            if operand.function == "sum" and operand.name in meanings:
                yield f"{operand.name!r} holds words, which have no sum"
        for node in (n for n in ast.walk(self._tree) if isinstance(n, ast.Compare)):
            terms = [t for side in (node.left, *node.comparators) for t in _choices(side) or [side]]
            words = [cast(Any, term).value for term in terms if _is_word(term)]
            named = [found.name for found in map(_operand, terms) if found]
            yield from _unknown_words(named, words, meanings)
            if words or any(o.name in meanings for o in _operands(node)):
                all_words = len(words) + sum(name in meanings for name in named) == len(terms)
                ordered = any(type(op) in (ast.Lt, ast.LtE, ast.Gt, ast.GtE) for op in node.ops)
                if ordered or not all_words:
                    yield "words are compared only with words, by == != in or not in"


def parse_check(text: str) -> Check:
    """Raises ValueError with the cause."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"a check may have {_MAX_LENGTH} characters at most")
    tree = _parsed(" ".join(text.split()))
    _require_condition(tree)
    operands = frozenset(_operands(tree))
    if not operands:
        raise ValueError(f"{text!r} names no column")
    return Check(text, operands, tree)


def _parsed(text: str) -> ast.expr:
    with suppress(SyntaxError, RecursionError, MemoryError):
        return ast.parse(text, mode="eval").body
    if not (sides := _IMPLIES.fullmatch(text)):
        raise ValueError(f"cannot parse {text!r}; equality is written ==")
    return ast.BoolOp(ast.Or(), [ast.UnaryOp(ast.Not(), _parsed(sides[1])), _parsed(sides[2])])


def _operand(node: ast.AST) -> Operand | None:
    match node:
        case ast.Name(name):
            return Operand(name)
        case ast.Call(ast.Name("sum" | "previous" as function), [ast.Name(name)], []):
            return Operand(name, function)
        case ast.Call(
            ast.Name("previous"), [ast.Name(name)], [ast.keyword(str(by), ast.Constant(str(word)))]
        ):
            return Operand(name, "previous", (by, word))
    return None


def _operands(node: ast.AST) -> list[Operand]:
    if operand := _operand(node):
        return [operand]
    return [operand for child in ast.iter_child_nodes(node) for operand in _operands(child)]


def _is_word(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _choices(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple | ast.List | ast.Set) else []


def _unknown_words(names: Any, words: Any, meanings: Mapping[str, list[str]]) -> Iterator[str]:
    for name, word in ((name, word) for name in names for word in words):
        if word not in meanings.get(name, ()):
            yield f"{word!r} is no meaning of {name!r}"


def _require_condition(node: ast.expr) -> None:
    match node:
        case ast.BoolOp(_, conditions):
            for condition in conditions:
                _require_condition(condition)
        case ast.UnaryOp(ast.Not(), condition):
            _require_condition(condition)
        case ast.Compare(left, ops, rest) if not {type(op) for op in ops} & {ast.Is, ast.IsNot}:
            terms = [left]
            for op, side in zip(ops, rest, strict=True):
                is_choice = isinstance(op, ast.In | ast.NotIn)
                if is_choice and (len(ops) > 1 or not (_choices(side) or _is_word(side))):
                    raise ValueError(
                        f'{ast.unparse(node)!r}: `in` takes a list, as ("Son", "Wife")'
                    )
                terms += _choices(side) or [side] if is_choice else [side]
            for term in (term for term in terms if not _is_word(term)):
                _require_number(term)
        case _:
            raise ValueError(f"{ast.unparse(node)!r} is no comparison with < <= == != >= > or in")


def _require_number(node: ast.expr) -> None:
    match node:
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            _require_number(left)
            _require_number(right)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            _require_number(operand)
        case ast.Constant(value) if type(value) in (int, float) and value != float("inf"):
            pass
        case _ if _operand(node):
            pass
        case _:
            raise ValueError(
                f"{ast.unparse(node)!r}: use only columns, numbers, quoted meanings, + - * /, "
                "sum(column) and previous(column)"
            )


@lru_cache(maxsize=10_000)
def _evaluator(node: ast.expr) -> Callable[[Mapping[Operand, Number | str]], Any]:
    """Made once, since a sheet asks its checks many thousand times."""
    match node:
        case ast.Constant(value):
            exact = value if isinstance(value, int | str) else Fraction(repr(value))
            return lambda _: exact
        case ast.BoolOp(op, conditions):
            join, each = all if isinstance(op, ast.And) else any, [*map(_evaluator, conditions)]
            return lambda values: join(condition(values) for condition in each)
        case ast.Compare(first, [ast.In() | ast.NotIn() as op], [listed]):
            sought, choices = _evaluator(first), [*map(_evaluator, _choices(listed) or [listed])]
            test = _OPERATORS[type(op)]
            return lambda values: test(sought(values), [choice(values) for choice in choices])
        case ast.Compare(first, [op], [second]) | ast.BinOp(first, op, second):
            apply, left, right = _OPERATORS[type(op)], _evaluator(first), _evaluator(second)
            return lambda values: apply(left(values), right(values))
        case ast.Compare(first, ops, rest):
            links = zip((first, *rest), ops, rest, strict=False)
            return _evaluator(
                ast.BoolOp(ast.And(), [ast.Compare(a, [o], [b]) for a, o, b in links])
            )
        case ast.UnaryOp(op, operand):
            unary, inner = _OPERATORS.get(type(op), operator.not_), _evaluator(operand)
            return lambda values: unary(inner(values))
    return operator.itemgetter(_operand(node))
