"""Graphs written out as loops, against PyTensor's own evaluation of them in NumPy."""

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from lifetest.inference.sampling import loops

POINT, NUMBERS = np.array([0.7, -0.4, 1.3, 2.1]), np.array([0.2, 0.9, 0.5])


def agree(build):
    x, few, many = pt.dscalar(), pt.dvector(), pt.dvector()
    outputs = build(x, few, many)
    own = pytensor.function([x, few, many], outputs, mode=pytensor.Mode("py", None), on_unused_input="ignore")
    expected = np.hstack(own(POINT[0], POINT[1:], NUMBERS))
    graph = loops.compile_loops({x: "point[0]", few: "point[1:]", many: "numbers"}, outputs, len(expected))
    assert numba.njit(lambda point, numbers: graph(point, numbers))(POINT, NUMBERS) == pytest.approx(
        expected, rel=1e-13, nan_ok=True
    )


def test_every_operation_that_is_written_out():
    def build(x, few, many):
        single = (
            "exp expm1 log log1p sqrt erfc sin cos abs arccos gammaln psi isinf neg reciprocal sigmoid sqr"
        )
        double = "add sub mul true_div lt le gt ge eq neq pow second"
        found = [getattr(pt, name)(few / 2) for name in single.split()]
        found += [getattr(pt, name)(few, many) for name in double.split()]
        found += [
            (few > 0) & (many > x),
            (few > 0) | (many > x),
            pt.switch(few > 0, x, -np.inf),
            x / (0 * few),
        ]
        found += [pt.identity(few), few.astype("int64"), (-2.0) ** pt.constant(2) * x]
        written = {type(one.owner.op.scalar_op).__name__ for one in found}
        assert written == {*loops._BETWEEN, *loops._FORMULAS}
        return found

    with np.errstate(all="ignore"):
        agree(build)


def test_flags_add_and_multiply_as_flags():
    agree(lambda x, few, many: [((few > 0) + (many > 0.3)) * x, ~((few > 0) * (many > 0.3)) * x])


def test_arrays_of_different_lengths_are_never_read_past_the_end():
    few, many = pt.dvectors(2)
    graph = loops.compile_loops({few: "point[:1]", many: "numbers"}, [(few * many).sum()], 1)
    with pytest.raises(IndexError):
        numba.njit(lambda point, numbers: graph(point, numbers))(POINT, NUMBERS)


def test_sums_along_any_axis_and_of_an_axis_against_itself():
    def build(x, few, many):
        square = pt.exp(few[:, None] * x) * pt.sin(few)  # both axes are the same one
        mixed = square + 2 * square.T + many
        total = (mixed.sum(axis=0) * mixed.sum(axis=1) ** 2).sum()
        return [
            total,
            mixed.sum(axis=0),
            (few - few.sum() / few.shape[0]).sum(),
            *pytensor.grad(total, [x, few]),
        ]

    agree(build)


def test_other_operations_call_pytensors_own_functions():
    def build(x, few, many):
        gathered = pt.erfcx(few * x)[np.array([2, 0, 2])] * pt.cumsum(many) + pt.stack([x, 2 * x]).max()
        total = (pt.maximum(gathered, 0.3) * np.array([1.0, 2, 3])).sum()
        return [total, *pytensor.grad(total, [x, few])]

    agree(build)
