"""The log posterior compiled for nutpie, once for each form of model.

Each fit traces the density afresh, so it always follows the family's code as that now stands. Data and
priors reach the machine code at run time, so new ones cost no compiling. PyTensor gives the gradient and
`loops` the code. The C callback is our own, because nutpie's general one takes Numba longer to compile than
the model itself; that ties this file to nutpie's `CompiledPyMCModel`.
"""

import dataclasses
import threading
from collections.abc import Callable, Hashable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import LifetestError
from ...core.types import Array, Params, Tensor
from ...likelihoods.likelihood import Likelihood, Term
from ...models.priors.space import log_prior_term
from ...models.specification import Specification
from ...models.structures.base import Structure, batch_effects
from .coordinates import Coordinates
from .traced import Traced

if TYPE_CHECKING:
    from numba.core.ccallback import CFunc
    from nutpie.compile_pymc import CompiledPyMCModel

VARIABLE = "white"
#: PyTensor's rewriting and Numba's compiler keep global state, so threads take turns at them.
COMPILING = threading.RLock()
_TOLERANCE, _ROUGH_TOLERANCE = 1e-6, 0.02
_MOST_DRAWS = 4000
_FUSIONS = "composite_elemwise_fusion", "fuse_indexed_into_elemwise"


_COMPILED: dict[Hashable, "CFunc"] = {}


def nutpie_model(coordinates: Coordinates) -> "CompiledPyMCModel":
    """The posterior over white coordinates, checked against NumPy's."""
    size = len(coordinates.centre)
    with COMPILING:
        from nutpie.compile_pymc import CompiledPyMCModel
        from pytensor import config

        with config.change_flags(traceback__limit=0):  # noting where nodes were made is a third of the work
            traced = _trace(coordinates)
            key = traced.form, tuple(part.type for part in traced.parts), len(coordinates.axes)
            if key not in _COMPILED:
                _COMPILED[key] = _callback(_density(traced), size, len(coordinates.axes))
        callback, copy, numbers = _COMPILED[key], _copy_callback(), traced.numbers
    data = np.concatenate([[len(numbers)], coordinates.centre, coordinates.axes.ravel(), numbers])
    fields = {
        "compiled_logp_func": callback,
        "compiled_expand_func": copy,
        "initial_point_func": coordinates.start,
        "user_data": data,
        "shape_info": ([VARIABLE], [slice(0, size)], [(size,)]),
        "n_expanded": size,
        "_n_dim": size,
        "_shapes": {VARIABLE: (size,)},
    }
    model = CompiledPyMCModel(
        **{one.name: fields.get(one.name) for one in dataclasses.fields(CompiledPyMCModel)}
    )
    _check(coordinates, model, np.array([coordinates.start(seed) for seed in range(4)]), _TOLERANCE)
    return model


def check_draws(coordinates: Coordinates, model: "CompiledPyMCModel", white: Array) -> None:
    """The two densities may agree around the mode and part further out, so try draws from the tails too."""
    draws = white.reshape(-1, white.shape[-1])[:_MOST_DRAWS]
    ranks = (len(draws) * np.array([0.002, 0.02, 0.98, 0.998])).astype(int)
    tails = draws[:, : len(coordinates.axes)].argsort(axis=0)[ranks].ravel()
    chosen = np.append(tails, np.arange(0, len(draws), len(draws) // 10))
    _check(coordinates, model, draws[chosen], _ROUGH_TOLERANCE)


def _trace(coordinates: Coordinates) -> Traced:
    import pytensor.tensor as pt

    specification = coordinates.specification
    parts = {name: pt.dscalar() for name in specification.stated_priors}
    for one in batch_effects(specification.family):
        parts[one.variable] = pt.vector(dtype="float64", shape=(len(one.names),))
    params: Params = {}
    total: Tensor = 0.0
    for step in specification.steps:
        if isinstance(step, str):
            prior, free = specification.priors[step], parts[step]
            if step in coordinates.knees:
                free, log_jacobian = coordinates.bent(step, free)
                total += log_jacobian
            transform = specification.transform(specification.names.index(step), params)
            base, arguments = transform.value(free), prior.base.arguments
            params[step] = prior.from_base(base, params)
            total += log_prior_term(prior.base, transform, free, base, arguments)
        else:
            sd = params[step.sd]
            params[step.variable] = effects = parts[step.variable] * step.unit(sd)
            total += len(step.names) * pt.log(step.unit(sd) / sd) - ((effects / sd) ** 2).sum() / 2
    return Traced([*parts.values()], total + _padded(specification).total(params), [total, *params.values()])


def _padded(specification: Specification) -> Likelihood:
    """The same likelihood in the form that most data sets share: with the usual terms, none of one row."""
    likelihood, family = specification.likelihood, specification.family
    if isinstance(family, Structure):
        return likelihood
    absent = {"log_density", "cumulative_hazard"} - {term.formula for term in likelihood.terms}
    terms = [Term(formula, np.ones((1, 0)), np.ones(0), np.ones(0, int), family) for formula in absent]
    for term in likelihood.terms:
        halves = term._replace(times=np.tile(term.times, 2), weights=np.tile(term.weights / 2, 2))
        terms.append(halves if len(term.weights) == 1 else term)
    return Likelihood(likelihood.rows, sorted(terms, key=lambda term: term.formula))


def _check(coordinates: Coordinates, model: "CompiledPyMCModel", white: Array, tolerance: float) -> None:
    """The two densities may differ by a constant, and by nothing else."""
    expected = coordinates.log_density(coordinates.point(white))
    gaps = np.array([evaluate(model, one)[0] for one in white]) - expected
    if not np.ptp(gaps) < tolerance + 1e-10 * np.abs(expected).max():
        raise LifetestError(
            f"the log density of {coordinates.specification.family.name} in PyTensor differs from NumPy's by "
            f"{np.ptp(gaps):.2g}, so NUTS would sample another model. Write the hazard with lifetest.ops "
            "and without branching on its arguments, or use method='importance'"
        )


def _density(traced: Traced) -> Callable[[Array, Array], Array]:
    """From a point and the numbers to the log density, followed by its gradient."""
    from pytensor import config, grad
    from pytensor.compile import get_mode
    from pytensor.graph import FunctionGraph

    from .loops import compile_loops

    (total, reads), size = traced.general(), 0
    for part in traced.parts:
        start, size = size, size + (part.type.shape[0] if part.ndim else 1)
        reads[part] = f"point[{start}:{size}]" if part.ndim else f"point[{start}]"
    graph = FunctionGraph([*reads], [total, *grad(total, traced.parts)])
    # PyTensor simplifies the graph and makes it stable, but leaves its operations apart for our loops.
    mode = get_mode("NUMBA").excluding("BlasOpt", "inplace", *_FUSIONS)
    with config.change_flags(cxx=""):  # or it would run a C compiler to fold constants
        mode.optimizer.rewrite(graph)
    return compile_loops(dict(zip(graph.inputs, reads.values(), strict=True)), graph.outputs, 1 + size)


def evaluate(model: "CompiledPyMCModel", white: Array) -> tuple[float, Array]:
    """The log density and its gradient, called as nutpie calls them."""
    gradient, value = np.empty(len(white)), np.full(1, np.nan)
    arrays = np.ascontiguousarray(white), gradient, value, model.user_data
    model.compiled_logp_func.ctypes(len(white), *map(np.ctypeslib.as_ctypes, arrays))
    return value[0], gradient


def _callback(density: Callable[[Array, Array], Array], size: int, whitened: int) -> "CFunc":
    """Its data are the count of the numbers, the centre, the axes by row, and the numbers."""
    from numba import carray, cfunc, types

    doubles = types.CPointer(types.double)
    centre_at, axes_at, numbers_at = np.cumsum([1, size, whitened**2]).tolist()

    @cfunc(types.int64(types.uint64, doubles, doubles, doubles, doubles))
    def log_density(count: int, white: Array, gradient: Array, value: Array, data: Any) -> int:
        point = np.empty((size,), np.float64)  # the form that `loops` uses, so that it is compiled once
        for row in range(size):
            point[row] = data[centre_at + row] + (white[row] if row >= whitened else 0.0)
            for column in range(whitened if row < whitened else 0):
                point[row] += data[axes_at + whitened * row + column] * white[column]
        try:
            found = density(point, carray(data, numbers_at + int(data[0]))[numbers_at:])
        except Exception:
            return 1
        value[0] = check = found[0]
        for column in range(size):
            gradient[column] = found[1 + column] if column >= whitened else 0.0
            for row in range(whitened if column < whitened else 0):
                gradient[column] += data[axes_at + whitened * row + column] * found[1 + row]
            check += gradient[column]
        return 0 if np.isfinite(check) else 3  # nutpie takes a positive code as a divergence

    return log_density


@cache
def _copy_callback() -> "CFunc":
    """What nutpie calls to turn a position into a stored draw."""
    from numba import cfunc, types

    doubles = types.CPointer(types.double)

    @cfunc(types.int64(types.uint64, types.uint64, doubles, doubles, types.voidptr))
    def copy(count: int, stored: int, position: Array, draw: Array, data: object) -> int:
        for place in range(count):
            draw[place] = position[place]
        return 0

    return copy
