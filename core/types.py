"""Names for the kinds of value that pass between the folders."""

from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr
    from pytensor.tensor import TensorVariable

#: A NumPy array: of floats, unless its name says that it holds counts, places or flags.
Array: TypeAlias = NDArray[Any]
Numbers: TypeAlias = float | Array
#: What formulas written with `ops` take and give, since they serve NumPy and PyTensor alike.
Tensor: TypeAlias = Union[Array, "TensorVariable"]
#: Values by parameter name. They broadcast against one another.
Params: TypeAlias = dict[str, Tensor]
#: A seed as users may give it.
Seed: TypeAlias = int | np.random.Generator | None
#: What is written to JSON or read from it.
Record: TypeAlias = dict[str, Any]
#: The groups of an ArviZ container, by name.
Groups: TypeAlias = dict[str, "xr.Dataset"]
Value = TypeVar("Value")
