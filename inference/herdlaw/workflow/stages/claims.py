"""The reproduction table: printed numbers set against this run's results."""

import ast
import math
import operator
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import model_validator

from herdlaw.core.errors import InputError
from herdlaw.core.files import plain
from herdlaw.core.results.run import ClaimKind, Reproduction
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
    kind: ClaimKind | None = None  # by default a re-analysis, unless it has `arithmetic`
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


def claimed_prey(claims: Claims | None, system: str) -> list[str] | None:
    """The prey of a system whose own results a claim looks at. None if none looks at the system."""
    paths = [claim.ours.split(" > ") for claim in (claims.claims if claims else []) if claim.ours]
    within = [path[2:] for path in paths if path[:2] == ["systems", system]]
    prey = {path[1] for path in within if len(path) > 1 and path[0] == "prey"}
    return sorted(prey) if within else None


class _Found(NamedTuple):
    point: float | None = None
    centre: float | None = None
    lower: float | None = None
    upper: float | None = None


def _find(results: Any, path: str) -> _Found:
    """What is at a path into the JSON; nothing if this run has no such result."""
    try:
        for step in path.split(" > "):
            if isinstance(results, list):
                key, _, wanted = step.partition("=")
                results = next(row for row in results if row[key] == wanted)
            else:
                results = results[step]
    except (KeyError, TypeError, StopIteration):
        return _Found()
    if not isinstance(results, dict):
        return _Found(results) if isinstance(results, int | float) else _Found()
    centre = results.get("median", results.get("mean"))
    return _Found(results.get("point"), centre, results.get("lower"), results.get("upper"))


def _accepted(claim: Claim, value: float, ours: _Found) -> tuple[float, float]:
    """The printed values that would pass. A bound that we set must lie on one side of ours."""
    if claim.test == "interval":
        lower = -math.inf if ours.lower is None else ours.lower
        upper = math.inf if ours.upper is None else ours.upper
        return lower - claim.tolerance, upper + claim.tolerance
    if claim.test == "point":
        return value - claim.tolerance, value + claim.tolerance
    if claim.test == "above":
        return -math.inf, math.nextafter(value, -math.inf)
    return value, math.inf


def _decoys(claim: Claim, claims: list[Claim]) -> list[float]:
    """What the paper prints for the same quantity in other taxa. A sharp test refuses them."""

    def quantity(tested: Claim) -> tuple[str, str, str]:
        return tested.paper, tested.test, re.sub(r"name=[^>]*", "", tested.ours or "")

    peers = [
        tested
        for tested in claims
        if tested.ours != claim.ours and quantity(tested) == quantity(claim)
    ]
    return [tested.printed for tested in peers if tested.printed is not None]


def _judge(claim: Claim, claims: list[Claim], results: object) -> Reproduction:
    if claim.arithmetic:
        ours = _Found(calculate(claim.arithmetic))
    else:
        ours = _find(results, claim.ours or "")
    value = ours.centre if claim.test == "interval" or claim.missing else ours.point
    row = partial(
        Reproduction,
        paper=claim.paper,
        claim=claim.claim,
        printed=claim.printed,
        test=claim.test,
        kind=claim.kind or ("arithmetic" if claim.arithmetic else "re-analysis"),
        ours=ours.point if value is None else value,
        lower=ours.lower,
        upper=ours.upper,
    )
    if claim.missing or claim.printed is None or value is None:
        note = claim.missing or f"This run has no result at {claim.ours}."
        return row(outcome="cannot be tested", note=note)
    lower, upper = accepts = _accepted(claim, value, ours)
    agrees, decoys = lower <= claim.printed <= upper, _decoys(claim, claims)
    return row(
        outcome="reproduced" if agrees else "differs",
        note=claim.caveat if agrees else claim.reason,
        accepts=accepts,
        decoys=len(decoys),
        decoys_passed=sum(lower <= decoy <= upper for decoy in decoys),
    )


def reproduction_table(claims: Claims, results: Mapping[str, object]) -> list[Reproduction]:
    content = plain(results)
    return [_judge(claim, claims.claims, content) for claim in claims.claims]
