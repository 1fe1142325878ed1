"""Checks such as `1899 <= birth_year + age <= 1900`. They are parsed, never run."""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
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
}


class Operand(NamedTuple):
    name: str
    function: str | None = None
    """`sum`, of a whole column; or `previous`, the nearest earlier row that is not blank."""


@dataclass(frozen=True)
class Check:
    text: str
    operands: frozenset[Operand]
    _tree: ast.expr

    def holds(self, values: Mapping[Operand, Number]) -> bool:
        """`values` has every one of `operands`. Arithmetic is exact, so 0.1 + 0.2 == 0.3."""
        try:
            return bool(_evaluate(self._tree, values))
        except ZeroDivisionError:
            return False


def parse_check(text: str) -> Check:
    """Raises ValueError with the cause."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"a check may have {_MAX_LENGTH} characters at most")
    try:
        tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise ValueError(f"cannot parse {text!r}; equality is written ==") from error
    _require_condition(tree)
    operands = frozenset(_operands(tree))
    if not operands:
        raise ValueError(f"{text!r} names no column")
    return Check(text, operands, tree)


def _operand(node: ast.AST) -> Operand | None:
    match node:
        case ast.Name(name):
            return Operand(name)
        case ast.Call(ast.Name("sum" | "previous" as function), [ast.Name(name)], []):
            return Operand(name, function)
    return None


def _operands(node: ast.AST) -> list[Operand]:
    if operand := _operand(node):
        return [operand]
    return [operand for child in ast.iter_child_nodes(node) for operand in _operands(child)]


def _require_condition(node: ast.expr) -> None:
    if isinstance(node, ast.BoolOp):
        for part in node.values:
            _require_condition(part)
    elif isinstance(node, ast.Compare) and all(type(op) in _OPERATORS for op in node.ops):
        for part in (node.left, *node.comparators):
            _require_number(part)
    else:
        raise ValueError(f"{ast.unparse(node)!r} is no comparison with < <= == != >= or >")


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
                f"{ast.unparse(node)!r}: use only columns, numbers, + - * /, sum(column) "
                "and previous(column)"
            )


def _evaluate(node: ast.expr, values: Mapping[Operand, Number]) -> Any:
    match node:
        case ast.Constant(value):
            return value if isinstance(value, int) else Fraction(repr(value))
        case ast.BoolOp(op, parts):
            return (all if isinstance(op, ast.And) else any)(_evaluate(p, values) for p in parts)
        case ast.Compare(first, ops, rest):
            terms = [_evaluate(part, values) for part in (first, *rest)]
            return all(_OPERATORS[type(op)](*terms[i : i + 2]) for i, op in enumerate(ops))
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](_evaluate(left, values), _evaluate(right, values))
        case ast.UnaryOp(op, operand):
            return _OPERATORS[type(op)](_evaluate(operand, values))
    return values[cast(Operand, _operand(node))]
