"""A PyMC model to machine code that takes its data, priors and sizes as arguments.

`nutpie.compile_pymc_model` fixes the number of parameters and cannot be stored. Here PyMC's log
density and gradient read everything from flat buffers, so one compilation serves every data
set, and `kernel` can keep it between processes.
"""

import math
import pickle
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import rewrite_graph
from pytensor.graph.rewriting.basic import in2out, node_rewriter

from herdlaw.core.files import digest
from herdlaw.fitting.backend.graph import build_model, layout_of
from herdlaw.fitting.backend.kernel import Kernel
from herdlaw.fitting.backend.layout import jittered
from herdlaw.fitting.backend.lowering import Length, Value, lower
from herdlaw.fitting.backend.problem import Problem

# nutpie's two callbacks. A positive status from the first counts as a divergence.
_SOURCE = """
def log_density(length, position, gradient, result, buffers):
    reals, integers, bounds = as_reals(buffers[0]), as_integers(buffers[1]), as_integers(buffers[2])
    {body}
    total = result[0]
    for i in range(length):
        total += gradient[i]
    return 0 if math.isfinite(total) else 1

def record(length, _length, position, out, buffers):
    reals, integers, bounds = as_reals(buffers[0]), as_integers(buffers[1]), as_integers(buffers[2])
    for i in range(length):
        out[i] = position[i]
    {derived}
    return 0
"""
_REALS, _INTEGERS = numba.types.CPointer(numba.float64), numba.types.CPointer(numba.int64)
_SIGNATURES = {
    "log_density": numba.types.intc(numba.int64, _REALS, _REALS, _REALS, _INTEGERS),
    "record": numba.types.intc(numba.int64, numba.int64, _REALS, _REALS, _INTEGERS),
}


def _pointer_cast(pointer: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return numba.extending.intrinsic(lambda _context, address: (pointer(address), generate))


def _digamma(x: float) -> float:
    """For x > 0, by recurrence and the asymptotic series; SciPy's cannot be stored."""
    shift = 0.0
    for _ in range(12):
        shift, x = shift + 1 / x, x + 1
    r = 1 / (x * x)
    return math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240))) - shift


def _inputs(model: Any, data: dict[str, Any]) -> tuple[dict[Any, Value], list[str]]:
    """Inputs come in the order parameters, data, sizes. Input k starts at `bounds[2k]` in the
    buffer for its type, and has `bounds[2k + 1]` elements."""
    inputs, lines = {}, []
    for k, variable in enumerate([*model.value_vars, *data.values(), *model.dim_lengths.values()]):
        buffer = "integers" if variable.dtype == "int64" else "reals"
        if k < len(model.value_vars):
            buffer = "position"
        lines += [f"at{k} = bounds[{2 * k}]"]
        if variable.ndim:
            lines += [f"n{k} = bounds[{2 * k + 1}]"]
            inputs[variable] = Value("input", f"{buffer}[at{k} + {{i}}]", length=Length(f"n{k}"))
        else:
            lines += [f"x{k} = {buffer}[at{k}]"]
            inputs[variable] = Value("input", f"x{k}", measures=Length(f"x{k}"))
    return inputs, lines


def _scalar_op(variable: Any) -> str:
    return type(getattr(variable.owner and variable.owner.op, "scalar_op", None)).__name__


def _plain_logsumexp(_graph: Any, node: Any) -> list[Any] | None:
    """Older PyTensors guard logsumexp against an infinite term, and that guard's gradient is 0 × ∞
    for any large one. An infinite term is a divergence anyway. They also fuse its gradient."""
    if type(node.op).__name__ == "Softmax":
        terms = pt.exp(node.inputs[0] - node.inputs[0].max())
        return [terms / terms.sum()]
    names = list(map(_scalar_op, [*node.outputs, *node.inputs]))
    return [node.inputs[2]] if names == ["Switch", "IsInf", "Exp", "Exp"] else None


def _simplified(graph: Any) -> Any:
    stable = rewrite_graph(
        graph,
        include=["canonicalize", "stabilize", "local_remove_check_parameter"],
        exclude=["local_zero_div"],  # PyTensor 2.38 can apply it for ever
    )
    return rewrite_graph(
        stable, include=[], custom_rewrite=in2out(node_rewriter(None)(_plain_logsumexp))
    )


def _log_density(model: Any, data: dict[str, Any]) -> list[str]:
    (inputs, lines), parameters = _inputs(model, data), model.value_vars
    log_density = _simplified(sum(term.sum() for term in model.logp(sum=False)))
    log_density, *gradients = _simplified([log_density, *pytensor.grad(log_density, parameters)])
    outputs = [
        (gradient, f"gradient[at{k}{' + i' * parameter.ndim}]", inputs[parameter].length)
        for k, (parameter, gradient) in enumerate(zip(parameters, gradients, strict=True))
    ]
    return lines + lower([(log_density, "result[0]", None), *outputs], inputs)


def _derived(model: Any, data: dict[str, Any]) -> list[str]:
    if not model.deterministics:
        return []
    (inputs, lines), outputs, first = _inputs(model, data), [], "length"
    values = _simplified(model.replace_rvs_by_values(model.deterministics))
    for value, block in zip(values, layout_of(model).derived, strict=True):
        length = inputs[model.dim_lengths[block.dimension]].measures if block.dimension else None
        outputs.append((value, f"out[{first} + i]" if length else f"out[{first}]", length))
        first += f" + {length.source if length else 1}"
    return lines + lower(outputs, inputs)


def _source(model: Any, data: dict[str, Any]) -> str:
    body, derived = ("\n    ".join(part(model, data)) for part in (_log_density, _derived))
    return _SOURCE.format(body=body, derived=derived)


def _verify(kernel: Kernel, address: int, problem: Problem, model: Any) -> None:
    """Refuse code whose log density is not PyMC's own: a new graph may meet a gap in `lowering`."""
    position = jittered(kernel.layout.start(problem), 0)
    names = (variable.name for variable in model.value_vars)
    point = dict(zip(names, kernel.layout.split(problem, position), strict=True))
    expected = model.compile_logp(mode=pytensor.compile.Mode("py", None))(point)
    compiled = kernel.evaluate(address, problem, position)[0]
    if np.isfinite(expected) and not np.isclose(compiled, expected, rtol=1e-7, atol=1e-7):
        raise ArithmeticError(f"the compiled log density is {compiled}, but PyMC's is {expected}")


def compile_kernel(problem: Problem) -> tuple[Kernel, list[Any]]:
    """The kernel, and the object code of its two callbacks."""
    model, data = build_model(problem)
    source = _source(model, data)
    # Symbols take the module's name, and a process may load many kernels, so it must be unique.
    scope = {"__name__": f"kernel_{digest(source.encode())[:24]}", "math": math, "np": np}
    scope |= {"as_reals": _pointer_cast(_REALS), "as_integers": _pointer_cast(_INTEGERS)}
    scope["digamma"] = numba.njit(_digamma, error_model="numpy")
    exec(source, scope)  # made from the graph alone: no text of the user's reaches it
    callbacks = [
        numba.cfunc(signature, error_model="numpy", fastmath={"afn", "arcp", "nsz"})(scope[name])
        for name, signature in _SIGNATURES.items()
    ]
    kernel = Kernel(
        layout=layout_of(model),
        inputs=tuple((name, variable.dtype) for name, variable in data.items()),
        dimensions=tuple(model.dim_lengths),
        symbols=tuple(callback.native_name for callback in callbacks),
    )
    _verify(kernel, callbacks[0].address, problem, model)
    libraries = [callback._library for callback in callbacks]
    if any(library.has_dynamic_globals for library in libraries):
        raise NotImplementedError("The compiled code holds addresses of this process.")
    return kernel, [library.serialize_using_object_code() for library in libraries]


if __name__ == "__main__":
    with pytensor.config.change_flags(cxx=""):
        compiled = compile_kernel(pickle.load(sys.stdin.buffer))
    Path(sys.argv[1]).write_bytes(pickle.dumps(compiled))
