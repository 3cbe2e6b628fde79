"""Life data as an xarray data set and a plain description, and back."""

from typing import TYPE_CHECKING

import numpy as np

from ..core.errors import warn
from ..core.types import Record
from ..likelihoods.conditions import StepStress
from ..likelihoods.data import LifeData
from ..likelihoods.schemes.base import Scheme
from ..models.structures.base import variable_name

if TYPE_CHECKING:
    import xarray as xr


def _variables(names: list[str]) -> dict[str, str]:
    """Each covariate's variable, numbered so that no heading can clash with another name."""
    return {name: f"covariate {place} ({variable_name(name)[:60]})" for place, name in enumerate(names, 1)}


def _profiles(data: LifeData) -> dict[StepStress, int]:
    distinct = dict.fromkeys([] if data.profile is None else data.profile.tolist())
    return {profile: place for place, profile in enumerate(distinct)}


def to_dataset(data: LifeData) -> "xr.Dataset":
    """A missing label is the empty string."""
    import xarray as xr

    arrays = {name: getattr(data, name) for name in ("lower", "upper", "count", "entry")}
    arrays |= {variable: data.columns[name] for name, variable in _variables(list(data.columns)).items()}
    if np.isfinite(data.right_truncation).any():
        arrays["right_truncation"] = data.right_truncation
    if data.cause is not None:
        arrays["cause"] = data.cause
    if data.profile is not None:
        arrays["profile"] = np.array(list(map(_profiles(data).get, data.profile.tolist())))
    return xr.Dataset(
        {
            name: (
                "row",
                np.where(np.equal(array, np.array(None)), "", array)
                if array.dtype == object
                else array.copy(),
            )
            for name, array in arrays.items()
        }
    )


def describe(data: LifeData) -> Record:
    profiles = [{"changes": profile.changes, **profile.levels} for profile in _profiles(data)]
    labels = {"unit": data.unit, "source": data.source, "notes": data.notes}
    return {
        "scheme": data.scheme and {"name": type(data.scheme).__name__, "settings": data.scheme.settings()},
        "data": labels | {"covariates": list(data.columns), "profiles": profiles},
    }


def rebuilt(record: Record, rows: "xr.Dataset") -> LifeData:
    labels, scheme = record["data"], record["scheme"]
    if scheme and scheme["name"] not in Scheme.by_name:
        warn(f"the scheme {scheme['name']!r} is not defined here, so repeats of the test cannot follow it")
        scheme = None
    arrays = {str(name): array.to_numpy() for name, array in rows.items()}
    arrays = {
        name: array.astype(object) if array.dtype.kind in "UT" else array for name, array in arrays.items()
    }
    profiles = np.array([StepStress(**profile) for profile in labels.get("profiles", [])], object)
    data = LifeData.from_intervals(
        arrays["lower"],
        arrays["upper"],
        weight=arrays["count"],
        entry=arrays["entry"],
        unit=labels["unit"],
        covariates={name: arrays[key] for name, key in _variables(labels.get("covariates", [])).items()},
        cause=arrays.get("cause"),
        right_truncation=arrays.get("right_truncation"),
        profile=profiles[arrays["profile"]].tolist() if len(profiles) else None,
    )
    return data.annotated(
        scheme=scheme and Scheme.by_name[scheme["name"]](**scheme["settings"]),
        source=labels["source"],
        notes=tuple(labels["notes"]),
    )
