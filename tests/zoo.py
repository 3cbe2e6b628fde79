"""One small model of each kind that the PyMC and NUTS routes must serve."""

from functools import cache

import numpy as np
from cases import FAMILIES, SCHEMES, Bathtub, simulated
from scipy import stats

import lifetest as lt
from lifetest.inference.sampling.coordinates import Coordinates
from lifetest.inference.solution import Solution
from lifetest.models.specification import Specification, resolve_family

_VOLTS = {"volts": [200, 260, 340]}


def _hours(data, size=1000.0):
    return lt.LifeData.from_intervals(data.lower * size, data.upper * size, data.count)


def _stressed(family="weibull", own=None, **options):
    truth = (own or {"shape": 2, "scale": 900}) | {"log(volts)": -2.0}
    return lt.simulate(
        lt.TypeII(12, 9), family, truth, 1, formula="log(volts)", **(options or {"covariates": _VOLTS})
    )


def _lots(sd, failures=6):
    truth, lots = {"shape": 3, "scale": 900, "sd(lot)": sd}, {"lot": list("ABCDEF")}
    return lt.simulate(lt.TypeII(8, failures), "weibull", truth, 1, formula="(1 | lot)", covariates=lots)


def _causes(masked=False):
    truth = {"seal.shape": 0.8, "seal.scale": 2000, "motor.shape": 3, "motor.scale": 900}
    data = lt.simulate(lt.TypeI(50, 1000), lt.CompetingRisks("weibull"), truth, 1)
    cause = np.where(masked & (np.arange(len(data)) % 4 == 0), None, data.cause)
    return lt.LifeData(data.lower, data.failed, data.count, cause=cause)


def _mixed():
    truth = {"weight": 0.3, "early.shape": 2, "early.scale": 30, "late.shape": 4, "late.scale": 900}
    return lt.simulate(lt.TypeI(80, 1100), lt.Mixture("weibull", "weibull"), truth, 1)


_EVERY_ROW = lt.LifeData.from_intervals(
    [0, 200, 310, 450, 520, 700, 800, 640],
    [150, 400, 310, 450, 520, np.inf, np.inf, 640],
    entry=[0, 100, 0, 300, 520, 0, 500, 0],
    right_truncation=[np.inf, 900, 1000, *[np.inf] * 5],
    count=[2, 3, 1, 1, 1, 4, 2, 1],
)
_SHIFTED = {"shape": 2.5, "scale": 500, "location": 400}

#: The data, family, priors and formula, by name.
ZOO = {
    **{name: lambda name=name: (_hours(simulated(SCHEMES[1], name)), name) for name in FAMILIES},
    **{f"{name}, every kind of row": lambda name=name: (_EVERY_ROW, name) for name in FAMILIES},
    "no failures": lambda: (lt.TypeI(22, 1000).observe([]), "weibull"),
    "own family": lambda: (simulated(SCHEMES[1], "weibull"), Bathtub),
    "weights": lambda: (lt.LifeData([30, 50, 90, 120], [1, 1, 1, 0], weight=[0.5, 1.5, 2, 3.3]), "weibull"),
    "priors that PyMC lacks": lambda: (
        simulated(SCHEMES[1], "weibull"),
        "weibull",
        {"shape": "log_uniform(0.3, 9)", "scale": stats.fisk(3)},
    ),
    "formula": lambda: (_stressed(), "weibull", None, "log(volts)"),
    "formula in large units": lambda: (_stressed(), "lognormal", None, "volts"),
    "formula and own family": lambda: (_stressed(), Bathtub, None, "log(volts)"),
    "formula and a rate": lambda: (_stressed(), "exponential", None, "log(volts)"),
    "formula and a location": lambda: (_stressed(), "shifted_exponential", None, "log(volts)"),
    "formula and a growth": lambda: (_stressed(), "gompertz", None, "log(volts)"),
    "steps": lambda: (
        _stressed(profile=[lt.StepStress([at], volts=[200, 340]) for at in (300, 600, 900)]),
        "weibull",
        None,
        "log(volts)",
    ),
    "close batches": lambda: (_lots(0.1), "weibull", {"sd(lot)": "half_normal(1)"}, "(1 | lot)"),
    "distant batches": lambda: (_lots(1.5), "weibull", None, "(1 | lot)"),
    "batches of one failure": lambda: (_lots(0.3, 1), "exponential", None, "(1 | lot)"),
    "causes": lambda: (_causes(), lt.CompetingRisks("weibull")),
    "masked causes": lambda: (_causes(True), lt.CompetingRisks({"seal": "exponential", "motor": "weibull"})),
    "defective": lambda: (
        lt.simulate(
            lt.TypeI(100, 500), lt.Defective("weibull"), {"shape": 2, "scale": 50, "fraction": 0.2}, 1
        ),
        lt.Defective("weibull"),
    ),
    "mixture": lambda: (_mixed(), lt.Mixture("weibull", "weibull")),
    "mixture of two families": lambda: (_mixed(), lt.Mixture("exponential", "lognormal")),
    "shifted": lambda: (
        lt.simulate(lt.TypeII(60, 50), lt.Shifted("weibull"), _SHIFTED, 1),
        lt.Shifted("weibull"),
    ),
}


def arguments(name):
    return dict(zip(("data", "family", "priors", "formula"), ZOO[name](), strict=False))


@cache
def coordinates(name):
    given = arguments(name)
    family = resolve_family(given["data"], given["family"], given.get("formula"))
    solution = _searched(Specification(given["data"], family, given.get("priors")))
    return Coordinates(solution.specification, solution._joint_mode())


def _searched(specification):
    """A solution that has only its mode: draws that are said to be stored keep NUTS from running."""
    draws = {name: np.ones((1, 2)) for name in specification.names}
    return Solution(specification, "nuts", stored=(draws, {}))
