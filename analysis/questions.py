"""The questions that a fit, or an average of fits, answers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..likelihoods.data import LifeData
from ..likelihoods.errors import LifetestError, whole_number
from ..likelihoods.ops import Array
from . import quantities
from .counts import CountLaw
from .estimate import Estimate
from .law import Law
from .prediction import order_law, ordered_draws
from .quantity_law import MAX_VALUES, quantity_law
from .running import Running
from .solution import Solution

# A question asked of one solution: its law, the points it was asked at, and what those points are.
Question = Callable[[Solution], tuple[Law, Array, str | None]]


class Questions:
    """Predictions about running units take ``running``, which says who they are.

    By default they are the units last seen at the end of the test; any seen earlier count as withdrawn.
    ``"all"`` takes every survivor at its own age, as for field data, and a list of ages (or the survivors of
    another `LifeData`) names a fleet outright. Units of different ages share one clock, which now reads the
    oldest one's age.
    """

    data: LifeData

    def _answer(self, question: Question) -> Estimate:
        raise NotImplementedError

    def _joint_draws(self, draw: Callable[[Solution], Array]) -> Array:
        raise NotImplementedError

    def _estimate(self, make: Callable[..., quantities.Quantity], *arguments: Any) -> Estimate:
        def question(solution: Solution) -> tuple[Law, Array, str | None]:
            quantity = make(solution.family, *arguments)
            return quantity_law(solution, quantity), quantity.points, quantity.argument

        return self._answer(question)

    def reliability(self, time: Any) -> Estimate:
        """The share of units that outlive each time."""
        return self._estimate(quantities.Reliability, time)

    def hazard(self, time: Any) -> Estimate:
        """The failure rate at each time, among units that reach it."""
        return self._estimate(quantities.Hazard, time)

    def quantile(self, p: Any) -> Estimate:
        """The time by which a share p has failed: B10 is ``quantile(0.1)``."""
        return self._estimate(quantities.Quantile, p)

    def mean_life(self) -> Estimate:
        return self._estimate(quantities.MeanLife)

    def next_failure(self, order: Any = 1, *, running: Any = None) -> Estimate:
        """The time of the ``order``-th failure among the units still running."""

        def question(solution: Solution) -> tuple[Law, Array, str | None]:
            law = order_law(solution, Running.select(solution.family, self.data, running), order)
            return law, law.points, "order"

        return self._answer(question)

    def future_failure(self, order: Any = 1, units: int = 1) -> Estimate:
        """The time of the ``order``-th failure in a new sample of so many units."""
        count = np.array([whole_number(units, "units")])

        def question(solution: Solution) -> tuple[Law, Array, str | None]:
            law = order_law(solution, Running(solution.family, np.zeros(1), count, new=True), order)
            return law, law.points, "order"

        return self._answer(question)

    def failure_count(self, until: Any = None, *, within: Any = None, running: Any = None) -> Estimate:
        """How many of the running units fail by the time ``until``, or ``within`` a further time."""
        if (until is None) == (within is None):
            raise LifetestError("give either until (a time on the test's clock) or within (a further time)")
        argument = "until" if within is None else "within"
        times = quantities.checked_times(within if until is None else until, argument)

        def question(solution: Solution) -> tuple[Law, Array, str | None]:
            units = Running.select(solution.family, self.data, running)
            further = times if until is None else times - units.now
            if (further < 0).any():
                raise LifetestError(
                    f"until ({times.min():g}) is before the present time, {units.now:g}; "
                    "for a further time use within"
                )
            return CountLaw(solution, units, further), times, argument

        return self._answer(question)

    def remaining_failures(self, *, running: Any = None) -> Array:
        """Joint draws of all the running units' failure times: a row for each draw, in order of time."""

        def draw(solution: Solution) -> Array:
            units = Running.select(solution.family, self.data, running)
            whole_number(units.units, "the running units of a joint draw", most=MAX_VALUES // 100)
            return ordered_draws(solution, units, units.units, np.arange(units.units))

        return self._joint_draws(draw)
