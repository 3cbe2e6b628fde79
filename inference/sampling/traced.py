"""A PyTensor graph split into its form and its numbers, so that graphs of one form can share machine code."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from ...core.types import Array

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

_LITERALS = (0, 0.5, 1, 2, np.inf)


class Traced:
    """The graph from the parts of a point to a scalar ``output``.

    Its numbers are its arrays and its floats: data, priors' arguments, and whatever else a hazard has read.
    Round literals, such as the 0.5 of a root, belong to the ``form``, except within the ``variable`` parts.
    """

    def __init__(
        self, parts: list["TensorVariable"], output: "TensorVariable", variable: list["TensorVariable"]
    ) -> None:
        from pytensor.graph.basic import Constant
        from pytensor.graph.traversal import ancestors, toposort

        self.parts, self._output, self._nodes = parts, output, list(toposort([output]))
        self._scalars: list[TensorVariable] = []
        self._arrays: list[TensorVariable] = []
        labels: dict[object, Hashable] = {part: place for place, part in enumerate(parts)}
        form, varying = [], set(ancestors(variable))
        for node in self._nodes:
            for given in node.inputs:
                if given in labels:
                    continue
                if not isinstance(given, Constant):
                    raise TypeError(f"{given} is a PyTensor variable from outside the model")
                ndim, dtype = getattr(given.type, "ndim", 0), getattr(given.type, "dtype", "")
                if ndim:
                    self._arrays.append(given)
                    labels[given] = len(labels), dtype, _open_shape(given)
                elif "float" in dtype and (given in varying or abs(float(given.data)) not in _LITERALS):
                    self._scalars.append(given)
                    labels[given] = len(labels)
                else:
                    labels[given] = len(labels), dtype, repr(given.data)
            form.append(
                (node.op, tuple(labels[given] for given in node.inputs), *map(_single_axes, node.outputs))
            )
            for made in node.outputs:
                labels[made] = len(labels)
        self.form = tuple(form)

    @property
    def numbers(self) -> Array:
        """The scalars, then where each array starts and the last one stops, then the arrays."""
        sizes = [len(self._scalars) + len(self._arrays) + 1, *(array.data.size for array in self._arrays)]
        scalars = [scalar.data for scalar in self._scalars]
        return np.concatenate([scalars, np.cumsum(sizes), *(array.data.ravel() for array in self._arrays)])

    def general(self) -> tuple["TensorVariable", dict["TensorVariable", str]]:
        """The output of any graph of this form, and how each new input is read from its `numbers`."""
        import pytensor.tensor as pt

        new = {scalar: pt.dscalar() for scalar in self._scalars}
        reads = {scalar: f"numbers[{place}]" for place, scalar in enumerate(new.values())}
        for place, array in enumerate(self._arrays, len(new)):
            flat, shape = pt.dvector(), _open_shape(array)
            reads[flat] = f"numbers[int(numbers[{place}]) : int(numbers[{place + 1}])]"
            new[array] = _shaped(flat.astype(array.dtype), shape)
        for node in self._nodes:
            made = node.op.make_node(*(new.get(given, given) for given in node.inputs))
            for old, output in zip(node.outputs, made.outputs, strict=True):
                # With the arrays' lengths open, a slice such as [:1] is no longer known to broadcast.
                lost = set(_single_axes(old)) - set(_single_axes(output))
                new[old] = pt.specify_broadcastable(output, *lost) if lost else output
        return new[self._output], reads


def _single_axes(variable: "TensorVariable") -> tuple[int, ...]:
    return tuple(axis for axis, length in enumerate(getattr(variable.type, "shape", ())) if length == 1)


def _open_shape(constant: "TensorVariable") -> tuple[int, ...]:
    """The first length runs along the rows and may change, unless it is a 1 that broadcasts."""
    first, *rest = np.shape(constant.data)
    return 1 if first == 1 else -1, *rest


def _shaped(flat: "TensorVariable", shape: tuple[int, ...]) -> "TensorVariable":
    """Axes of length one are added apart, which costs nothing to compile."""
    long = [axis for axis, length in enumerate(shape) if length != 1]
    core = flat if len(long) == 1 else flat.reshape([shape[axis] for axis in long])
    return core.dimshuffle([long.index(axis) if axis in long else "x" for axis in range(len(shape))])
