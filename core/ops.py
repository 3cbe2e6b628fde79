"""Mathematical functions that take NumPy arrays and PyTensor variables alike.

A family writes its hazard with these, once. PyTensor is imported only when it is handed a variable.

``exp``, ``expm1``, ``log``, ``log1p``, ``logaddexp``, ``sqrt``, ``where``, ``maximum`` and ``minimum`` are
as in NumPy, and ``erfc``, ``erfcx``, ``exprel`` and ``gammaln`` as in SciPy. ``sigmoid(x)`` is
1 / (1 + exp(-x)), ``softplus(x)`` is log(1 + exp(x)), and ``log1mexp(x)`` is log(1 - exp(x)).

Examples
--------
>>> import lifetest as lt
>>> print(f"{lt.ops.log1mexp(-1e-20):.2f}")
-46.05
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .types import Tensor


def symbolic(*values: Tensor) -> bool:
    return any(hasattr(value, "owner") for value in values)


def _either(numeric: Callable[..., Tensor], name: str) -> Callable[..., Tensor]:
    def function(*values: Tensor) -> Tensor:
        for value in values:
            if hasattr(value, "owner"):
                import pytensor.tensor as pt

                return getattr(pt, name)(*values)
        return numeric(*values)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"``{name}`` of arrays or PyTensor variables. See `lifetest.ops`."
    return function


def _softplus(x: Tensor) -> Tensor:
    if np.size(x) < 200:  # one slow call then beats six quick ones
        return np.logaddexp(0.0, x)
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def _logaddexp(x: Tensor, y: Tensor) -> Tensor:
    """Several times as fast as NumPy's own, which takes one value at a time."""
    with np.errstate(invalid="ignore"):
        return np.maximum(x, y) + np.log1p(np.exp(np.fmax(-np.abs(x - y), -700.0))) * (
            np.minimum(x, y) > -np.inf
        )


exp = _either(np.exp, "exp")
expm1 = _either(np.expm1, "expm1")
log = _either(np.log, "log")
log1p = _either(np.log1p, "log1p")
sqrt = _either(np.sqrt, "sqrt")
where = _either(np.where, "where")
maximum = _either(np.maximum, "maximum")
minimum = _either(np.minimum, "minimum")
logaddexp = _either(_logaddexp, "logaddexp")
gammaln = _either(special.gammaln, "gammaln")
erfc = _either(special.erfc, "erfc")
sigmoid = _either(special.expit, "sigmoid")
softplus = _either(_softplus, "softplus")


def log1mexp(x: Tensor) -> Tensor:
    """log(1 - exp(x)) for x <= 0."""
    if not symbolic(x):
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
    import pytensor.tensor as pt

    # Nearer zero than this it is log(-x) to rounding, and under JAX PyTensor's own has no gradient.
    return pt.log1mexp(minimum(x, -1e-15)) + log(minimum(x / -1e-15, 1.0))


def erfcx(x: Tensor) -> Tensor:
    """exp(x^2) erfc(x)."""
    if not symbolic(x):
        return special.erfcx(x)
    # PyTensor 2 has no JAX form of its own. Far out, the asymptotic series is exact to rounding.
    near, far = where(x < 20, x, 0.0), where(x < 20, 20.0, x)
    series: Tensor = np.array(1.0)
    for odd in (11, 9, 7, 5, 3, 1):
        series = 1 - odd / 2 * series / far**2
    return where(x < 20, exp(near**2) * erfc(near), series / far / np.sqrt(np.pi))


def exprel(x: Tensor) -> Tensor:
    """(exp(x) - 1) / x, with value and gradient right through zero."""
    if not symbolic(x):
        return special.exprel(x)
    small = abs(x) < 1e-4
    safe = where(small, 1.0, x)
    return where(small, 1 + x / 2 + x**2 / 6 + x**3 / 24, expm1(safe) / safe)


def widen(value: Tensor) -> Tensor:
    """Add a last axis, to broadcast against rows or integration nodes."""
    return (value if symbolic(value) else np.asarray(value))[..., None]
