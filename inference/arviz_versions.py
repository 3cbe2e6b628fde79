"""Everything that differs between ArviZ 0.23 and ArviZ 1."""

import warnings
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ..core.types import Array, Groups

# ArviZ 0.23 announces its successor on import, which PyMC and nutpie bring about too.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)


def arviz() -> ModuleType:
    import arviz as az

    return az


@cache
def is_old() -> bool:
    from importlib.metadata import version

    return version("arviz").startswith("0.")


def error_factor(units: int) -> float:
    """ArviZ 1 divides by n - 1 in a score's standard error, and 0.23 by n. Ours follows the one installed."""
    return 1.0 if is_old() else float(np.sqrt(units / max(units - 1, 1)))


def from_groups(groups: Groups) -> Any:
    """This ArviZ's container for a dict of xarray data sets."""
    import xarray as xr

    return arviz().InferenceData(**groups) if is_old() else xr.DataTree.from_dict(groups)


def to_groups(idata: Any) -> Groups:
    if is_old():
        return {name: idata[name] for name in idata.groups()}
    return {name: node.to_dataset() for name, node in idata.children.items()}


def ess(draws: Array, method: str, **options: Any) -> float:
    """The effective size of draws held by chain and draw."""
    if method == "tail" and not is_old():
        options["prob"] = (0.05, 0.95)
    if method == "mean" and 0 < (spread := np.ptp(draws)) < np.inf:
        draws = draws / spread  # ArviZ takes a range below 1e-15 for a constant, and its draws as independent
    return float(arviz().ess(draws, method=method, **options))


def rhat(draws: Array) -> float:
    return float(arviz().rhat(draws))


def smoothed_weights(log_likelihood: Array, efficiency: float) -> tuple[Array, Array]:
    """Log weights for leaving out each row, by Pareto-smoothed importance sampling, and the Pareto shapes."""
    weights, shapes = -log_likelihood, np.zeros(len(log_likelihood))
    ordered = np.sort(log_likelihood, axis=1)
    # A row whose largest weights are all equal has no tail to fit.
    flat = ordered[:, min(4, ordered.shape[1] - 1)] - ordered[:, 0] < 1e-13
    with np.errstate(all="ignore"):
        if is_old() and not flat.all():
            weights[~flat], shapes[~flat] = arviz().psislw(-log_likelihood[~flat], efficiency)
        elif not flat.all():
            from arviz_stats.base import array_stats

            weights[~flat], shapes[~flat] = array_stats.psislw(log_likelihood[~flat], r_eff=efficiency)
    return weights, shapes


def plot_columns(elpd: Any, criterion: str) -> dict[str, Any]:
    """What a comparison table needs besides its own columns, for this ArviZ's plot_compare."""
    return {f"elpd_{criterion}": elpd, "scale": "log"} if is_old() else {}
