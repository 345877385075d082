"""The reproduction table: printed numbers set against this run's results."""

import ast
import math
import operator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from herdlaw.core.draws import Record
from herdlaw.core.errors import InputError
from herdlaw.core.schema import FormatVersion, Number, Schema, read_yaml, validate

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


def calculate(text: str) -> float:
    """The value of an expression of numbers, + − * / ** and log()."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.Call(ast.Name("log"), [argument]):
                return math.log(value(argument))
        raise ValueError

    try:
        return float(value(ast.parse(text, mode="eval").body))
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        raise InputError(f"Cannot calculate '{text}'. Use numbers, + - * / ** and log().") from None


class Claim(Schema):
    paper: str
    claim: str
    printed: Number | None = None
    ours: str | None = None  # a path into results.json; a step such as name=Bird picks from a list
    arithmetic: str | None = None  # on the paper's own numbers
    test: Literal["point", "interval", "above", "below"] = "point"
    tolerance: Number = 0
    reason: str = "No cause is known."  # shown only if the values differ
    caveat: str = ""  # shown if they agree
    missing: str | None = None  # what a test would need

    @model_validator(mode="after")
    def _testable(self) -> Self:
        if not self.missing and (self.printed is None or bool(self.ours) == bool(self.arithmetic)):
            raise InputError(
                "Give 'printed' with one of 'ours' and 'arithmetic', or say what is 'missing'."
            )
        if self.arithmetic:
            calculate(self.arithmetic)
        return self


class Claims(Schema):
    format_version: FormatVersion = 1
    claims: list[Claim]


def load_claims(path: Path) -> Claims:
    return validate(Claims, read_yaml(path), path)


def _find(results: Any, path: str) -> Record:
    """The value and interval at a path; empty if this run has no such result."""
    try:
        for step in path.split(" > "):
            if isinstance(results, list):
                key, _, wanted = step.partition("=")
                results = next(row for row in results if row[key] == wanted)
            else:
                results = results[step]
    except (KeyError, TypeError, StopIteration):
        return {}
    if not isinstance(results, dict):
        return {"point": results} if isinstance(results, int | float) else {}
    found = {key: results.get(key) for key in ("point", "lower", "upper")}
    return found | {"centre": results.get("median", results.get("mean"))}


def _judge(claim: Claim, results: Record) -> Record:
    ours = (
        {"point": calculate(claim.arithmetic)}
        if claim.arithmetic
        else _find(results, claim.ours or "")
    )
    value = ours.get("centre" if claim.test == "interval" or claim.missing else "point")
    row = {"paper": claim.paper, "claim": claim.claim, "printed": claim.printed, "test": claim.test}
    row |= {
        "ours": ours.get("point") if value is None else value,
        "lower": ours.get("lower"),
        "upper": ours.get("upper"),
    }
    if claim.missing or claim.printed is None or value is None:
        return row | {
            "outcome": "cannot be tested",
            "note": claim.missing or f"This run has no result at {claim.ours}.",
        }
    if claim.test == "interval":
        agrees = ours["lower"] - claim.tolerance <= claim.printed <= ours["upper"] + claim.tolerance
    elif claim.test == "point":
        agrees = abs(value - claim.printed) <= claim.tolerance
    else:
        agrees = (value > claim.printed) == (claim.test == "above")
    return row | {
        "outcome": "reproduced" if agrees else "differs",
        "note": claim.caveat if agrees else claim.reason,
    }


def reproduction_table(claims: Claims, results: Record) -> list[Record]:
    return [_judge(claim, results) for claim in claims.claims]
