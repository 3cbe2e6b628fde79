"""Saved fits: one netCDF file in ArviZ's layout, with a JSON description in its attributes."""

import dataclasses
import hashlib
import json
import os
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core.errors import SavedFitError
from ..core.files import replacing
from ..core.types import Groups, Params, Record
from ..inference.sampling.nuts import MAX_DRAWS, Sampling
from ..inference.solution import Solution
from ..likelihoods.columns import MAX_ROWS
from ..likelihoods.data import LifeData
from ..likelihoods.family import Family, is_built_in
from ..likelihoods.registry import as_family, families
from ..models.factory import from_variables
from ..models.priors.foreign import from_record
from ..models.specification import Specification
from ..models.structures.base import Structure, elements
from . import inference_data, stored_data

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2
_CHECKED_GROUPS = ("posterior", "sample_stats", "constant_data")
_OWN_GROUPS = (*_CHECKED_GROUPS, "observed_data", "log_likelihood")
_MOST_BYTES = 4 * 2**30  # unpacked


def with_additions(groups: Groups, added: Groups) -> Groups:
    """Our own groups, with the user's groups beside them and the user's variables in them."""
    return groups | {
        name: groups[name].assign(more) if name in groups else more for name, more in added.items()
    }


def write(solution: Solution, added: Groups, path: str | os.PathLike[str]) -> None:
    import xarray as xr

    own = inference_data.to_groups(solution)
    groups = with_additions(own, added)
    additions = {name: list(added[name]) for name in _OWN_GROUPS if name in added}
    text = json.dumps(_describe(solution) | {"added": additions}, allow_nan=False)
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {"lifetest_format": FORMAT_VERSION, "lifetest": text, "lifetest_sha256": _digest(text, own)}
    encoding = {
        f"/{name}": {
            key: {"zlib": True, "complevel": 1}
            for key, array in group.items()
            if array.size > 20_000 and array.dtype.kind in "biuf"
        }
        for name, group in groups.items()
    }
    with replacing(path) as temporary:
        tree.to_netcdf(temporary, engine="h5netcdf", encoding=encoding)


def _describe(solution: Solution) -> Record:
    specification = solution.specification
    versions = {"python": platform.python_version()}
    for package in ("lifetest", "numpy", "scipy", "pymc", "pytensor", "arviz", "nutpie"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "family": _family_record(solution.family),
        "built_in": all(map(is_built_in, elements(solution.family))),
        "fingerprint": _fingerprint(specification, solution.draws),
        "priors": {name: prior.to_record() for name, prior in specification.stated_priors.items()},
        "default_priors": specification.defaults,
        "method": solution.method,
        "reason": solution.reason,
        **({"factorised": solution.requested} if solution.factors else {}),
        "seed": solution.seed,
        "sampling": dataclasses.asdict(solution.sampling),
        **stored_data.describe(solution.data),
        "versions": versions,
    }


def _family_record(family: Family) -> str | Record:
    if not isinstance(family, Structure):
        return family.name
    parts = {prefix: _family_record(part) for prefix, part in family.parts.items()}
    return {"structure": type(family).__name__, "parts": parts, "settings": family.settings()}


def _family_from(record: str | Record, data: LifeData, built_in: bool) -> Family:
    name = record if isinstance(record, str) else record["structure"]
    if name not in (families() if isinstance(record, str) else Structure.by_name):
        own = "is a family of your own: define it and register it with lifetest.register_family first"
        cause = "needs a newer release of lifetest" if built_in else own
        raise SavedFitError(f"the file holds a fit of {name!r}, which {cause}")
    if isinstance(record, str):
        return as_family(record)
    parts = {prefix: _family_from(part, data, built_in) for prefix, part in record["parts"].items()}
    return Structure.by_name[name].rebuilt(parts, record["settings"], data)


def _fingerprint(specification: Specification, draws: Params) -> list[float]:
    """Log-likelihoods at a few draws, which tell whether a user's family is still the same."""
    params = {name: np.ravel(values)[:3] for name, values in draws.items()}
    return specification.full_likelihood(params).clip(-1e300).tolist()


def _digest(text: str, groups: Groups) -> str:
    digest = hashlib.sha256(text.encode())
    for name in _CHECKED_GROUPS:
        for key in sorted(groups[name].data_vars):
            array = groups[name][key].to_numpy()
            numbers = array.dtype.kind in "biuf"
            digest.update(
                np.ascontiguousarray(array, "<f8").tobytes()
                if numbers
                else json.dumps(array.tolist()).encode()
            )
    return digest.hexdigest()


def read(path: str | os.PathLike[str]) -> tuple[Solution, Groups]:
    """The solution, and the groups and variables that the user had added to it."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise SavedFitError(f"there is no file {path}")
    try:
        record, groups = _open(file)
        solution = _rebuild(record, _without_additions(record, groups))
    except SavedFitError:
        raise
    except Exception as error:  # HDF5 raises many kinds, and all mean the same to the user
        raise SavedFitError(f"{file} is damaged, or is not a saved fit ({error!s:.150})") from error
    added = {name: groups[name][variables] for name, variables in record.get("added", {}).items()}
    return solution, added | {name: group for name, group in groups.items() if name not in _OWN_GROUPS}


def _open(file: Path) -> tuple[Record, Groups]:
    import xarray as xr

    with (
        file.open("rb") as stream,
        xr.open_datatree(stream, engine="h5netcdf", create_default_indexes=False) as tree,
    ):
        if "lifetest_format" not in tree.attrs:
            raise SavedFitError(f"{file} is a netCDF file, but fit.save did not write it")
        if (version := int(tree.attrs["lifetest_format"])) > FORMAT_VERSION:
            raise SavedFitError(
                f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}: "
                "it comes from a newer lifetest, so upgrade"
            )
        draws, rows = tree["posterior"].sizes, tree["constant_data"].sizes["row"]
        if tree.nbytes > _MOST_BYTES or draws["chain"] * draws["draw"] > MAX_DRAWS or rows > MAX_ROWS:
            raise SavedFitError(f"{file} unpacks to more than the limit on rows, draws or memory")
        groups = {name: _indexed(node.to_dataset().load()) for name, node in tree.children.items()}
        text = tree.attrs["lifetest"]
        record = json.loads(text)
        if _digest(text, _without_additions(record, groups)) != tree.attrs["lifetest_sha256"]:
            raise SavedFitError(f"{file} is damaged: its contents do not match their checksum")
    return record, groups


def _without_additions(record: Record, groups: Groups) -> Groups:
    return {name: groups[name].drop_vars(record.get("added", {}).get(name, [])) for name in _CHECKED_GROUPS}


def _indexed(group: "xr.Dataset") -> "xr.Dataset":
    return group.assign_coords({name: group[name].to_numpy() for name in group.dims if name in group.coords})


def _rebuild(record: Record, groups: Groups) -> Solution:
    data = stored_data.rebuilt(record, groups["constant_data"])
    priors = {name: from_record(prior) for name, prior in record["priors"].items()}
    specification = Specification(data, _family_from(record["family"], data, record["built_in"]), priors)
    specification.defaults = tuple(record["default_priors"])
    chains = from_variables(specification.family, groups["posterior"])
    statistics = {key: array.to_numpy() for key, array in groups["sample_stats"].items()}
    if not record["built_in"] and not np.allclose(
        _fingerprint(specification, chains), record["fingerprint"], 1e-8
    ):
        raise SavedFitError(
            f"the family {specification.family.name!r} is not the one that was saved: its hazard differs"
        )
    stored = chains, statistics if record["method"] == "nuts" else {}
    solution = Solution(
        specification,
        str(record.get("factorised", record["method"])),
        record["seed"],
        Sampling(**record["sampling"]),
        stored,
    )
    solution.reason = record["reason"]
    return solution
