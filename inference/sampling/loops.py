"""A PyTensor graph written out as one Numba function. Importing this file imports PyTensor.

PyTensor's own Numba backend compiles a function for every operation, which is most of the wait for a first
fit. A log-likelihood is elementwise operations and sums, so here those become lines in a few shared loops.
Any other operation still calls PyTensor's function for it.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.link.numba.dispatch.basic import numba_funcify_ensure_cache, numba_njit, numba_typify
from pytensor.scalar import get_scalar_type
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.shape import Shape_i
from scipy.cluster.hierarchy import DisjointSet

from ...core.types import Array

# By the name of PyTensor's scalar class.
_BETWEEN = {"Add": "+", "Sub": "-", "Mul": "*", "TrueDiv": "/", "AND": "&", "OR": "|"} | {
    "LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "==", "NEQ": "!="
}  # fmt: skip
_AS_IN_MATH = "Exp", "Expm1", "Log", "Log1p", "Sqrt", "Erfc", "Sin", "Cos", "IsInf"
_FORMULAS = {name: f"math.{name.lower()}({{}})" for name in _AS_IN_MATH} | {
    "Abs": "abs({})",
    "ArcCos": "math.acos({})",
    "Cast": "np.{dtype}({})",
    "GammaLn": "math.lgamma({})",
    "Identity": "{}",
    "Neg": "-{}",
    "Pow": "math.pow({}, {})",
    "Psi": "digamma({})",
    "Reciprocal": "1 / {}",
    "Second": "{1}",
    "Sigmoid": "1 / (1 + math.exp(-{}))",
    "Sqr": "{0} * {0}",
    "Switch": "choose({}, {}, {})",
}


@numba_njit(fastmath=False)
def _choose(condition: bool, one: float, other: float) -> float:
    """A call, since every branch written out would slow the compiler."""
    return one if condition else other


@numba_njit(fastmath=False, error_model="numpy")
def _digamma(x: float) -> float:
    """By its recurrence and its asymptotic series. PyTensor's takes ten times as long to compile."""
    total = 0.0
    if x < 0:
        total, x = -math.pi / math.tan(math.pi * x), 1 - x
    while x < 15:
        total, x = total - 1 / x, x + 1
    u = 1 / (x * x)
    return (
        total + math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))
    )


_NAMES = {"np": np, "math": math, "choose": _choose, "digamma": _digamma, "inf": np.inf, "nan": np.nan}


@dataclass(eq=False)
class _Loop:
    """A nest of loops with the counters i0, i1 and so on, or with no ``lengths`` plain lines."""

    lengths: list[str]
    before: list[str] = field(default_factory=list)
    body: list[str] = field(default_factory=list)
    #: Conditions under which an array that it reads is of another length.
    mismatches: dict[str, None] = field(default_factory=dict)

    def lines(self) -> list[str]:
        heads = [" " * k + f"for i{k} in range({length}):" for k, length in enumerate(self.lengths)]
        checks = [f"if {' | '.join(self.mismatches)}: raise IndexError"] * bool(self.mismatches)
        return [*checks, *self.before, *heads, *(" " * len(heads) + line for line in self.body)]


@dataclass
class _Value:
    """Where a variable is found: in an array, or in a ``number`` that a ``loop`` over it has just made."""

    #: The first stage whose lines may read all of it.
    stage: int
    shape: list[str]
    number: str = ""
    array: str = ""
    loop: _Loop | None = None


def compile_loops(
    reads: Mapping[Variable, str], outputs: Sequence[Variable], size: int
) -> Callable[[Array, Array], Array]:
    """A function of the vectors ``point`` and ``numbers``, giving the outputs' ``size`` values end to end.

    ``reads`` says how each of the graph's inputs, a scalar or a vector, is taken from those two.
    """
    program = _Program(reads, outputs)
    lines = [*program.lines(), f"found, at = np.empty(({size},), np.float64), 0", *program.copying]
    # The text holds only our own names and the graph's numbers.
    exec("\n ".join(["def graph(point, numbers):", *lines, "return found"]), program.names)
    return numba_njit(program.names["graph"], fastmath=False, error_model="numpy")


def _long_axes(variable: Variable) -> list[int]:
    return [axis for axis, length in enumerate(getattr(variable.type, "shape", ())) if length != 1]


def _counters(variable: Variable) -> list[str]:
    """Its index inside a loop over itself."""
    axes = _long_axes(variable)
    return [f"i{axes.index(axis)}" if axis in axes else "0" for axis in range(variable.type.ndim)]


def _shape(variable: Variable, loop: _Loop) -> list[str]:
    return ["1" if counter == "0" else loop.lengths[int(counter[1:])] for counter in _counters(variable)]


def _tuple(items: list[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"


def _empty(name: str, shape: list[str], variable: Variable) -> str:
    return f"{name} = np.empty({_tuple(shape)}, np.{variable.dtype})"


def _kept_axes(node: Apply) -> list[int]:
    return [] if node.op.axis is None else [k for k in range(node.inputs[0].ndim) if k not in node.op.axis]


def _equal_axes(nodes: list[Apply]) -> DisjointSet:
    """The axes that must be equally long, whatever the data, and so may share a loop."""
    axes = DisjointSet(
        (one, k) for node in nodes for one in (*node.inputs, *node.outputs) for k in _long_axes(one)
    )
    for node in nodes:
        made = node.outputs[0]
        for given in node.inputs if isinstance(node.op, Elemwise | DimShuffle | Sum) else ():
            order = (
                _kept_axes(node)
                if isinstance(node.op, Sum)
                else getattr(node.op, "new_order", range(made.ndim))
            )
            for axis, source in enumerate(order):
                if (made, axis) in axes and (given, source) in axes:
                    axes.merge((made, axis), (given, source))
    return axes


def _seen_through(variable: Variable, index: list[str]) -> tuple[Variable, list[str]]:
    """The variable whose axes were only shuffled to give this one, and the same element's index in it."""
    index = [one if axis in _long_axes(variable) else "0" for axis, one in enumerate(index)]
    if not (variable.owner and isinstance(variable.owner.op, DimShuffle)):
        return variable, index
    source, places = variable.owner.inputs[0], dict(zip(variable.owner.op.new_order, index, strict=True))
    return _seen_through(source, [places.get(axis, "0") for axis in range(source.ndim)])


class _Program:
    """Each operation joins the earliest loop of its own shape at which its inputs are ready."""

    def __init__(self, reads: Mapping[Variable, str], outputs: Sequence[Variable]) -> None:
        self.names: dict[str, object] = dict(_NAMES)
        self._values: dict[Variable, _Value] = {}
        self._loops: dict[tuple[int, tuple[Hashable, ...]], _Loop] = {}
        nodes = list(toposort(outputs))
        self._axes = _equal_axes(nodes)
        for variable, text in reads.items():
            self._hold(variable, text, 0)
        for node in nodes:
            if isinstance(node.op, Elemwise) and len(node.outputs) == 1:
                self._elementwise(node.outputs[0], node.inputs, self._formula(node))
            elif isinstance(node.op, Sum):
                self._sum(node)
            elif isinstance(node.op, Shape_i):
                given = self._whole(node.inputs[0])
                self._hold(node.outputs[0], given.shape[node.op.i], given.stage)
            elif not isinstance(node.op, DimShuffle):
                self._call(node)
        self.copying = [line for output in outputs for line in self._copy(output)]

    def _copy(self, output: Variable) -> list[str]:
        value = self._whole(output)
        if not output.ndim:
            return [f"found[at] = {value.number}", "at += 1"]
        return [f"for number in {self._stored(output)}:", " found[at] = number", " at += 1"]

    def lines(self) -> list[str]:
        order = sorted(self._loops, key=lambda key: (key[0], len(key[1])))  # a stage's plain lines lead it
        return [line for key in order for line in self._loops[key].lines()]

    def _name(self, outside: object = None) -> str:
        """A new name, for a local variable or for something from outside."""
        self.names[name := f"v{len(self.names)}"] = outside
        return name

    def _plain(self, stage: int) -> _Loop:
        return self._loops.setdefault((stage, ()), _Loop([]))

    def _hold(self, variable: Variable, text: str, stage: int) -> None:
        name, ndim = self._name(), getattr(variable.type, "ndim", 0)
        self._plain(stage).body.append(f"{name} = {text}")
        shape = [f"{name}.shape[{axis}]" for axis in range(ndim)]
        self._values[variable] = _Value(stage, shape, array=name) if ndim else _Value(stage, [], name)

    def _value(self, variable: Variable) -> _Value:
        if variable not in self._values and isinstance(variable, Constant):
            data = variable.data
            if isinstance(variable, TensorVariable) and data.size == 1:
                self._values[variable] = _Value(0, ["1"] * data.ndim, f"({data.item()!r})")
            else:
                self._hold(variable, self._name(numba_typify(data)), 0)
        return self._values[variable]

    def _stored(self, variable: Variable) -> str:
        """The name of an array that holds it, made only now that one is needed."""
        value = self._values[variable]
        if not value.array:
            value.array, loop = self._name(), value.loop or self._plain(value.stage)
            loop.before.append(_empty(value.array, value.shape, variable))
            loop.body.append(f"{value.array}[{_tuple(_counters(variable))}] = {value.number}")
        return value.array

    def _whole(self, variable: Variable) -> _Value:
        if variable not in self._values and not isinstance(variable, Constant):  # its axes were shuffled
            self._elementwise(variable, [variable], "{}")
        return self._value(variable)

    def _enter(self, over: Variable, inputs: Sequence[Variable]) -> tuple[int, _Loop, list[str]]:
        """The stage and the loop in which to go over a variable, and each input's element there."""
        axes = tuple(self._axes[over, axis] for axis in _long_axes(over))
        sources = [_seen_through(given, _counters(over)) for given in inputs]
        stage, lengths, at_hand = 0, dict[str, str](), []
        for source, index in sources:
            value, own = self._value(source), tuple(self._axes[source, axis] for axis in _long_axes(source))
            at_hand.append(value.loop is not None and own == axes and index == _counters(source))
            stage = max(stage, value.stage - at_hand[-1])
            lengths |= dict(zip(index, value.shape, strict=True))
        loop = self._loops.setdefault((stage, axes), _Loop([lengths[f"i{k}"] for k in range(len(axes))]))
        elements = []
        for (source, index), near in zip(sources, at_hand, strict=True):
            value = self._values[source]
            for counter, length in zip(index, value.shape, strict=True):
                if counter != "0" and length != loop.lengths[int(counter[1:])]:
                    loop.mismatches[f"({length} != {loop.lengths[int(counter[1:])]})"] = None
            plain = value.number and (value.loop is None or (near and value.loop is loop))
            elements.append(value.number if plain else f"{self._stored(source)}[{_tuple(index)}]")
        return stage, loop, elements

    def _elementwise(self, made: Variable, inputs: Sequence[Variable], formula: str) -> None:
        (stage, loop, elements), name = self._enter(made, inputs), self._name()
        loop.body.append(f"{name} = {formula.format(*elements)}")
        looped = bool(loop.lengths)
        self._values[made] = _Value(stage + looped, _shape(made, loop), name, loop=loop if looped else None)

    def _formula(self, node: Apply) -> str:
        operation, slots = node.op.scalar_op, ["{}"] * len(node.inputs)
        if (kind := type(operation).__name__) in _BETWEEN:
            text = f" {_BETWEEN[kind]} ".join(slots)
            return f"bool({text})" if kind in ("Add", "Mul") and node.outputs[0].dtype == "bool" else text
        if kind in _FORMULAS:
            return _FORMULAS[kind].replace("{dtype}", node.outputs[0].dtype)
        scalar = operation.make_node(*(get_scalar_type(given.dtype)() for given in node.inputs))
        return f"{self._name(numba_funcify_ensure_cache(operation, node=scalar)[0])}({', '.join(slots)})"

    def _sum(self, node: Apply) -> None:
        (given,), (made,), name, kept = node.inputs, node.outputs, self._name(), _kept_axes(node)
        stage, loop, (element,) = self._enter(given, [given])
        shape, index = ([each[axis] for axis in kept] for each in (_shape(given, loop), _counters(given)))
        if kept:
            zeroing = _Loop([one for one in shape if one != "1"], [_empty(name, shape, made)])
            zeroing.body.append(f"{name}[{_tuple(_counters(made))}] = 0")
        loop.before += zeroing.lines() if kept else [f"{name} = 0"]
        loop.body.append(f"{name}[{_tuple(index)}] += {element}" if kept else f"{name} += {element}")
        self._values[made] = _Value(stage + 1, shape, array=name) if kept else _Value(stage + 1, [], name)

    def _call(self, node: Apply) -> None:
        values = [self._whole(given) for given in node.inputs]
        arguments = [
            self._stored(given) if isinstance(given, TensorVariable) else value.number
            for given, value in zip(node.inputs, values, strict=True)
        ]
        stage, result = max((value.stage for value in values), default=0), self._name()
        function = self._name(numba_funcify_ensure_cache(node.op, node=node)[0])
        self._plain(stage).body.append(f"{result} = {function}({', '.join(arguments)})")
        for place, made in enumerate(node.outputs):
            text = f"{result}[{place}]" if len(node.outputs) > 1 else result
            boxed = isinstance(made, TensorVariable) and not made.ndim
            self._hold(made, f"np.asarray({text}).item()" if boxed else text, stage)
