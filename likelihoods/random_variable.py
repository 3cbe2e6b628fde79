"""A PyMC random variable that prints under its own name. Importing this file imports PyMC."""

import warnings
from functools import cache, partial
from typing import Any, Protocol

import numpy as np
import pymc as pm
import pytensor
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pymc.printing import str_for_dist
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.link.numba.dispatch import basic as numba_dispatch
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from ..core.types import Array, Numbers, Tensor

if pytensor.__version__.startswith("2."):
    # One of its rewrites asks for a BLAS on meeting any a - b * c, and warns of none, though we use none.
    with warnings.catch_warnings(action="ignore"):
        _ = pytensor.config.blas__ldflags


class Source(Protocol):
    """A distribution's formulas, as methods so that a model can be sent to another process."""

    def logp(self, value: Tensor, *inputs: Tensor) -> Tensor: ...

    def random(self, *inputs: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array: ...

    def support_point(self, *inputs: Tensor) -> Tensor: ...


class NamedRV(RandomVariable):
    __props__ = (*RandomVariable.__props__, "source")

    def __init__(self, source: Source, **options: Any) -> None:
        super().__init__(**options)
        self.source = source
        self._print_name = self.name, rf"\operatorname{{{self.name}}}"

    def rng_fn(self, rng: np.random.Generator, *inputs: Any) -> Array:
        return self.source.random(*inputs[:-1], rng=rng, size=inputs[-1])

    def __str__(self) -> str:
        return str(self.name)


def named_variable(
    name: str,
    label: str,
    source: Source,
    inputs: list[Tensor],
    signature: str,
    size: int | None,
    **options: Any,
) -> Tensor:
    """Add a variable to the current model. The options are those of ``Model.register_rv``."""
    op = NamedRV(source, name=label, signature=signature, dtype="float64")
    variable = op.make_node(pytensor.shared(np.random.default_rng()), size, *inputs).outputs[1]
    variable = pm.modelcontext(None).register_rv(variable, name, **options)
    variable.str_repr = partial(str_for_dist, variable)
    variable._repr_latex_ = partial(str_for_dist, variable, formatting="latex")
    return variable


@_logprob.register(NamedRV)
def _logp(
    op: NamedRV, values: list[Tensor], rng: object, size: object, *inputs: Tensor, **_: object
) -> Tensor:
    return op.source.logp(values[0], *inputs)


@_support_point.register(NamedRV)
def _start(op: NamedRV, variable: Tensor, rng: object, size: object, *inputs: Tensor) -> Tensor:
    return op.source.support_point(*inputs) + pytensor.tensor.zeros(variable.shape)


class _Started:
    start: Array


@_support_point.register(_Started)
def _given_start(op: _Started, variable: Tensor, *inputs: object) -> Tensor:
    return pytensor.tensor.as_tensor(op.start)


@cache
def _started(kind: type) -> type:
    return type(kind.__name__, (_Started, kind), {})


def start_at(variable: TensorVariable, value: Numbers) -> None:
    """Move a scalar's support point. An ``initval`` would bar `pm.do` and `pm.compute_log_likelihood`."""
    node = variable.owner
    op: _Started = object.__new__(_started(node.op.__class__))
    vars(op).update(vars(node.op), start=np.array(value))
    node.op = op


class _Draw(Op):
    """A `NamedRV` as Numba meets it. A censored test cannot be drawn unit by unit, so Python draws it."""

    __props__ = ("variable",)

    def __init__(self, variable: NamedRV) -> None:
        self.variable, self.destroy_map = variable, variable.destroy_map

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, inputs, [made.type() for made in self.variable.make_node(*inputs).outputs])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[Any]) -> None:
        self.variable.perform(node, inputs, outputs)


@node_rewriter([NamedRV])
def _draw_in_python(graph: object, node: Apply) -> list[Tensor]:
    return _Draw(node.op).make_node(*node.inputs).outputs


@numba_dispatch.numba_funcify.register(_Draw)
def _numba_draw(op: _Draw, node: Apply, **_: object) -> Any:
    """PyTensor's own fallback to Python, less its warning that the user can do nothing about."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return numba_dispatch.generate_fallback_impl(op, node)


# Just before the rewrite that prepares random variables for Numba.
pytensor.compile.optdb.register("lifetest_draws", in2out(_draw_in_python), "numba", position=99.9)
