"""What a row may carry beside its times: covariates, a profile of stress, and a cause of failure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import DataError, plural
from ..core.types import Array
from . import columns

if TYPE_CHECKING:
    import pandas as pd

MAX_COVARIATES = 2_000
MAX_STEPS = 100

#: One column as users may give it: a value for each row, by position or by label, or one value for all.
Column: TypeAlias = ArrayLike | Sequence[object] | Mapping[Any, object]
Covariates: TypeAlias = Union[Mapping[str, Column], "pd.DataFrame"]


@dataclass(frozen=True, init=False, repr=False)
class StepStress:
    """Stresses that change at fixed times.

    A unit carries its wear from each step into the next (cumulative exposure; Nelson, 1980). One that
    fails exactly at a change failed under the earlier step.

    Parameters
    ----------
    changes
        The times at which the stress changes, increasing.
    **levels
        For each stress, its level in every step: one more than there are changes.

    Examples
    --------
    >>> import lifetest as lt
    >>> steps = lt.StepStress(changes=[100, 150], volts=[20, 26, 34])
    >>> lt.LifeData([120, 160, 200], [1, 1, 0], profile=steps).profile[0]
    StepStress(changes=[100, 150], volts=[20, 26, 34])
    """

    changes: tuple[float, ...]
    _levels: tuple[tuple[str, tuple[float, ...]], ...]

    def __init__(self, changes: ArrayLike, **levels: ArrayLike) -> None:
        times = columns.times(changes, "the time", lambda row: f"change {row + 1}")
        if len(times) >= MAX_STEPS:
            raise DataError(f"a profile may have {MAX_STEPS} steps at most, not {len(times) + 1:,}")
        if (np.diff(times, prepend=0) <= 0).any():
            raise DataError(f"the changes must be positive and increase, but are {times.tolist()}")
        if not levels:
            raise DataError("a profile needs a stress, as in StepStress(changes=[100], volts=[20, 26])")
        steps = {}
        for name, given in sorted(levels.items()):
            values = steps[name] = columns.numbers(given, name, lambda row: f"step {row + 1}")
            if len(values) != len(times) + 1 or np.isinf(values).any():
                raise DataError(
                    f"{plural(len(times), 'change')} make {plural(len(times) + 1, 'step')}, so {name} "
                    f"needs as many finite levels, not {values.tolist()!r:.60}"
                )
        object.__setattr__(self, "changes", tuple(times.tolist()))
        object.__setattr__(self, "_levels", tuple((name, tuple(v.tolist())) for name, v in steps.items()))

    @property
    def levels(self) -> dict[str, tuple[float, ...]]:
        """Each stress's level in every step."""
        return dict(self._levels)

    def __repr__(self) -> str:
        parts = [("changes", self.changes), *self._levels]
        texts = [f"{name}=[{', '.join(f'{value:g}' for value in values)}]" for name, values in parts]
        return f"StepStress({', '.join(texts)})"


Profiles: TypeAlias = StepStress | Sequence[StepStress]


def label(value: object) -> str | None:
    """A level's or cause's name, in which 7907, 7907.0 and "7907" are the same. None if it is blank."""
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(float(value)))
    return None if columns.is_blank(value) else str(value).strip()


def labels(values: Array) -> Array:
    names, codes = _coded_labels(values)
    return names[codes]


def _coded_labels(values: Array) -> tuple[Array, Array]:
    """The label of each different value, after a None, and each row's place among those."""
    import pandas as pd

    codes, distinct = pd.factorize(values.astype(object) if values.dtype.kind in "USMm" else values)
    return np.array([None, *map(label, distinct)], object), codes + 1


def codes_of(values: Array) -> Array:
    """Numbers that are equal where the values are, and do not depend on the order of the rows."""
    if values.dtype != object:
        return np.unique(values, return_inverse=True)[1]
    import pandas as pd

    codes, distinct = pd.factorize(values)
    return np.append(np.argsort(np.argsort([str(value) for value in distinct])), -1)[codes]


def named_columns(covariates: Covariates | None) -> dict[str, Any]:
    if covariates is None:
        return {}
    if not hasattr(covariates, "items") or getattr(covariates, "ndim", 2) != 2:
        raise DataError("covariates must be a frame, or a dict of columns such as {'temp_c': [85, 85, 125]}")
    pairs = [(str(name), column) for name, column in covariates.items()]
    if len(pairs) > MAX_COVARIATES or len(dict(pairs)) < len(pairs):
        raise DataError(f"covariates need distinct names, and there may be {MAX_COVARIATES:,} at most")
    return dict(pairs)


def covariate(values: object, name: str, categorical: bool = False) -> Array:
    """Numbers, with NaN where one is missing; or else labels, with None."""
    array = columns.flat(values, name)
    if array.dtype.kind in "iuf" and not categorical:
        return array.astype(float if array.dtype.kind == "f" else np.int64)
    if array.dtype == object and not categorical:
        cells = [np.nan if columns.is_blank(cell) else cell for cell in array.tolist()]
        if all(isinstance(cell, Real) and not isinstance(cell, bool) for cell in cells):
            return np.array(cells, float)
    return labels(array)


def causes(values: Any, failed: Array, row_name: columns.RowName) -> Array:
    """Each failure's cause. A survivor's code, such as 0, must not also be a failure's."""
    names, codes = _coded_labels(columns.per_row(columns.flat(values, "cause"), values, len(failed), "cause"))
    running, ended = (set(names[np.bincount(codes, kind, len(names)) > 0]) for kind in (~failed, failed))
    if np.ndim(values) and (shared := running & ended - {None}):
        clash = ~failed & np.isin(names.astype(str), list(shared))[codes]
        columns.refuse(
            clash,
            row_name,
            lambda row: (
                f"a unit that has not failed has the cause {names[codes[row]]!r:.40}, as some failures do; "
                "give None for a survivor, and for a failure of unknown cause"
            ),
        )
    return names[codes * failed]


def profiles(values: object, rows: int, row_name: columns.RowName) -> Array:
    array = columns.per_row(columns.flat(values, "profile"), values, rows, "profile")
    strange = np.array([not isinstance(one, StepStress) for one in array.tolist()], bool)
    columns.refuse(strange, row_name, lambda row: f"the profile {array[row]!r:.40} is not a StepStress")
    if len({tuple(one.levels) for one in set(array.tolist())}) > 1:
        raise DataError("every profile must name the same stresses; a constant one has changes=[]")
    return array
