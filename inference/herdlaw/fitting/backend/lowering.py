"""A PyTensor graph of scalars and vectors to the source of one function of plain loops.

PyTensor's own Numba backend compiles every node separately, which takes a minute for one of our
models and allocates an array per node at each gradient. Our graphs need only elementwise
arithmetic, sums, maxima, indexing and its transpose, and those fuse into a handful of loops.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pytensor.graph.basic import Constant

_INFIX = {"Add": "+", "Sub": "-", "Mul": "*", "TrueDiv": "/", "AND": "and", "OR": "or"}
_INFIX |= {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "==", "NEQ": "!=", "Pow": "**"}
_FORMULAS = {
    **{
        name: f"math.{name.lower()}({{0}})"
        for name in [
            "Exp",
            "Expm1",
            "Log",
            "Log1p",
            "Sqrt",
            "Erf",
            "Erfc",
            "Tanh",
            "IsInf",
            "IsNan",
        ]
    },
    **dict.fromkeys(["Cast", "Identity"], "{0} * 1.0"),
    "Abs": "abs({0})",
    "GammaLn": "math.lgamma({0})",
    "Invert": "not {0}",
    "Log1mexp": "math.log(-math.expm1({0}))",
    **dict.fromkeys(["Maximum", "ScalarMaximum"], "max({0}, {1})"),
    **dict.fromkeys(["Minimum", "ScalarMinimum"], "min({0}, {1})"),
    "Neg": "-{0}",
    "Psi": "digamma({0})",
    "Reciprocal": "1.0 / {0}",
    "Second": "{1}",
    "Sigmoid": "1.0 / (1.0 + math.exp(-{0}))",
    "Sign": "1.0 * ({0} > 0) - 1.0 * ({0} < 0)",
    "Softplus": "max({0}, 0.0) + math.log1p(math.exp(-abs({0})))",
    "Sqr": "{0} * {0}",
    "Switch": "{1} if {0} else {2}",
}
# Much faster than a general power.
_POWERS = {
    "(2.0)": "{0} * {0}",
    "(0.5)": "math.sqrt({0})",
    "(-0.5)": "1.0 / math.sqrt({0})",
    "(-1.0)": "1.0 / {0}",
}
# Ops that only relabel a scalar or vector: to a length-one vector, from one, or with a check.
_TRANSPARENT = {"DimShuffle", "SpecifyShape", "ScalarFromTensor", "TensorFromScalar", "Assert"}
_ACCUMULATING = ("sum", "max", "scatter")  # complete only when their loop ends


@dataclass(eq=False)
class Length:
    """A vector's length. Lengths found to be equal are merged, so that their loops can fuse."""

    source: str
    same_as: "Length | None" = None

    @property
    def root(self) -> "Length":
        return self.same_as.root if self.same_as else self


@dataclass(eq=False)
class Value:
    """A scalar (no `length`) or vector. `formula` has a {field} for each of `operands`."""

    kind: Literal["input", "map", "gather", "sum", "max", "scatter"]
    formula: str
    operands: Sequence["Value"] = ()
    length: Length | None = None
    measures: Length | None = None  # set on a scalar that is some vector's length
    name: str = ""
    stage: int = field(init=False)  # the pass over the data in which it is computed

    def __post_init__(self) -> None:
        self.stage = max((operand.ready for operand in self.operands), default=0)
        if self.kind == "gather" and self.operands[0].kind in ("map", "gather"):
            self.stage = max(self.stage, self.operands[0].stage + 1)  # the whole source is needed

    @property
    def ready(self) -> int:
        return self.stage + (self.kind in _ACCUMULATING)

    @property
    def loop(self) -> tuple[int, Length | None]:
        over = self.operands[-1].length if self.kind in _ACCUMULATING else self.length
        return self.stage, over and over.root


def _common(*lengths: Length | None) -> Length | None:
    roots = [length.root for length in lengths if length]
    for other in set(roots[1:]) - set(roots[:1]):
        other.same_as = roots[0]
    return roots[0] if roots else None


def _elementwise(formula: str, operands: Sequence[Value]) -> Value:
    return Value("map", formula, operands, _common(*(item.length for item in operands)))


def _translate(node: Any, operands: list[Value]) -> Value:
    if any(sum(size != 1 for size in item.type.shape) > 1 for item in node.outputs):
        raise NotImplementedError(f"{node.op} gives a matrix, and only vectors can be compiled")
    op = type(getattr(node.op, "scalar_op", node.op)).__name__
    family, first = type(node.op).__name__, operands[0]
    if family in _TRANSPARENT or (
        family in ("Sum", "Subtensor", "MakeVector")
        and not first.length
        and node.outputs[0].type.shape in ((), (1,))
    ):
        return first
    if family == "Sum":
        return Value("sum", "{0}", operands)
    if family == "Max" and first.length:
        return Value("max", "{0}", operands)
    if family == "Dot" and all(item.length for item in operands):
        return Value("sum", "{0}", [_elementwise("{0} * {1}", operands)])
    if family in ("Shape", "Shape_i"):
        return Value("input", first.length.source if first.length else "1", measures=first.length)
    if family == "Alloc" and len(operands) <= 2:
        return Value("map", "{0}", [first], _common(first.length, operands[-1].measures))
    if family.startswith("AdvancedSubtensor") and first.length:
        return Value("gather", "{0}", operands, operands[1].length)
    if family.startswith("AdvancedIncSubtensor") and not node.op.set_instead_of_inc:
        _common(operands[1].length, operands[2].length)
        return _elementwise(
            "{0} + {1}", [first, Value("scatter", "{0}", operands[1:], first.length)]
        )
    if op == "Pow" and operands[1].formula in _POWERS:
        return _elementwise(_POWERS[operands[1].formula], [first])
    if op in _INFIX:
        return _elementwise(
            f" {_INFIX[op]} ".join(f"{{{i}}}" for i in range(len(operands))), operands
        )
    if op in _FORMULAS:
        return _elementwise(_FORMULAS[op], operands)
    raise NotImplementedError(f"there is no rule to compile {node.op}")


def _values(outputs: Sequence[Any], inputs: dict[Any, Value]) -> list[Value]:
    known = dict(inputs)

    def visit(variable: Any) -> Any:
        if variable not in known and isinstance(variable, Constant):
            number = (
                repr(float(variable.data.item()))
                .replace("inf", "math.inf")
                .replace("nan", "math.nan")
            )
            known[variable] = Value("input", f"({number})")
        elif variable not in known:
            op, operands = variable.owner.op, list(map(visit, variable.owner.inputs))
            if hasattr(op, "inner_outputs"):  # a named graph, such as logsumexp
                inner = dict(zip(op.inner_inputs, operands, strict=True))
                known[variable] = _values([op.inner_outputs[variable.index]], inner)[0]
            else:
                known[variable] = _translate(variable.owner, operands)
        return known[variable]

    return list(map(visit, outputs))


def _in_order(outputs: Sequence[Value]) -> list[Value]:
    ordered: list[Value] = []

    def visit(value: Value) -> None:
        if not value.name:
            for operand in value.operands:
                visit(operand)
            value.name = f"v{len(ordered)}"
            ordered.append(value)

    for output in outputs:
        visit(output)
    return ordered


def _slot(value: Value, index: str = "i") -> str:
    """An unsigned index spares Numba's test for a negative one, which is a third of the time."""
    return f"work[np.uint64({value.name}_at + {index})]"


def _read(value: Value, user: Value, index: str = "i") -> str:
    if value.kind == "input":
        return value.formula.format(i=index)
    at_hand = value.kind != "scatter" and value.loop == user.loop and index == "i"
    return value.name if at_hand or not value.length else _slot(value, index)


def _statement(value: Value) -> str:
    operands = [_read(operand, value) for operand in value.operands]
    if value.kind == "gather":
        return f"{value.name} = {_read(value.operands[0], value, operands[1])}"
    if value.kind == "scatter":
        return f"{_slot(value, operands[1])} += {operands[0]}"
    if value.kind == "max":
        return f"{value.name} = max({value.name}, {operands[0]})"
    sign = "+=" if value.kind == "sum" else "="
    return f"{value.name} {sign} {value.formula.format(*operands)}"


def lower(outputs: Sequence[tuple[Any, str, Length | None]], inputs: dict[Any, Value]) -> list[str]:
    """Lines that store each (variable, target, length) of `outputs`; targets may use index `i`."""
    results = _values([variable for variable, _, _ in outputs], inputs)
    targets = {
        Value("map", "{0}", [result], _common(length, result.length)): target
        for result, (_, target, length) in zip(results, outputs, strict=True)
    }
    values = [value for value in _in_order(list(targets)) if value.kind != "input"]
    statements = {value: _statement(value) for value in values}
    stored = [
        value
        for value in values
        if any(f"({value.name}_at" in line for line in statements.values())
    ]

    lines = ["size = 0"]
    for value in stored:
        assert value.length
        lines += [f"{value.name}_at = size", f"size += {value.length.source}"]
    lines += [
        "work = np.zeros(size)",
        *(f"{value.name} = 0.0" for value in values if value.kind == "sum"),
        *(f"{value.name} = -math.inf" for value in values if value.kind == "max"),
    ]
    loops = defaultdict(list)
    for value in values:
        loops[value.loop].append(statements[value])
        if value in stored and value.kind != "scatter":
            loops[value.loop].append(f"{_slot(value)} = {value.name}")
        if value in targets:
            loops[value.loop].append(f"{targets[value]} = {value.name}")
    for stage, over in sorted(loops, key=lambda loop: (loop[0], loop[1] is not None)):
        body = loops[stage, over]
        lines += (
            [f"for i in range({over.source}):", *(f"    {line}" for line in body)] if over else body
        )
    return lines
