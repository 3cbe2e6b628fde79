"""What every structure shares. A structure is itself a family, of the parameters that are sampled."""

import copy
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self

from ...core import ops
from ...core.errors import NoClosedFormError
from ...core.types import Params, Record, Tensor, Value
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family
from ..priors.defaults import default_priors
from ..priors.prior import Prior

#: A value for each covariate, or under "profile" a `StepStress`.
Condition = Mapping[str, object]


class BatchEffects(NamedTuple):
    """Normal effects on log life, one for each batch.

    Each is a parameter of its own, but a family also takes them as one vector, under ``variable``.
    """

    column: str
    levels: tuple[str, ...]
    #: Roughly one over the variance that a batch's own failures leave in its effect.
    precision: float
    prefix: str = ""

    def unit(self, sd: Tensor) -> Tensor:
        """About an effect's posterior spread, given the sd. NUTS moves in this unit, so meets no funnel."""
        # Through logs: with the sd as a plain factor, PyTensor 2's rewrites of the normal density never end.
        return ops.exp(ops.log(sd) - ops.log1p(self.precision * sd**2) / 2)

    @property
    def variable(self) -> str:
        return f"{self.prefix}1|{self.column}"

    @property
    def dimension(self) -> str:
        taken = self.column in (
            "chain",
            "draw",
            "unit",
            "bound",
            "row",
            "life",
            "time",
            "shape",
            "scale",
            "rate",
        )
        return variable_name(self.column) + "_level" * taken

    @property
    def sd(self) -> str:
        return f"{self.prefix}sd({self.column})"

    @property
    def names(self) -> list[str]:
        return [f"{self.prefix}{self.column}[{level}]" for level in self.levels]

    @property
    def new(self) -> str:
        """The effect of a batch that has not been seen, which only predictions draw."""
        return f"{self.prefix}new {self.column}"


class Structure(Family):
    #: The families that it is built from, by the prefix of their parameters' names, such as "early.".
    parts: dict[str, Family]
    #: Whether its posterior may well have several modes.
    multimodal = False
    #: Whether its likelihood grows without limit somewhere, so that only a local maximum can be meant.
    unbounded = False
    by_name: ClassVar[dict[str, type["Structure"]]] = {}

    def __init_subclass__(cls) -> None:
        Structure.by_name[cls.__name__] = cls

    def exact_posterior(self, specification: Any) -> Any:
        raise NoClosedFormError(f"{self!r} has no closed-form posterior")

    def with_parts(self, parts: dict[str, Family]) -> Self:
        other = copy.copy(self)
        other.parts = parts
        return other

    def name_of(self, prefix: str, name: str) -> str:
        """What a part's parameter is called in this structure."""
        return prefix + name

    def rows_of(self, prefix: str, rows: LifeData) -> LifeData:
        """The data as they bear on one part."""
        return rows

    def for_data(self, data: LifeData) -> Family:
        """This structure with whatever the data settle, such as which causes there are."""
        return self

    def with_clock(self, accelerate: Callable[[Family], Family]) -> Family:
        """This structure under a formula. By default one clock runs the whole of it."""
        return accelerate(self)

    def at(self, condition: Condition) -> Family:
        """This structure at one condition, where it needs no rows."""
        return self.with_parts({prefix: at(part, condition) for prefix, part in self.parts.items()})

    def priors_for(self, data: LifeData) -> dict[str, Prior]:
        """A default prior for every parameter."""
        raise NotImplementedError

    @property
    def batch_effects(self) -> list[BatchEffects]:
        return [
            effects._replace(prefix=prefix + effects.prefix)
            for prefix, part in self.parts.items()
            for effects in batch_effects(part)
        ]

    @property
    def constrained(self) -> tuple[str, ...]:
        """The parameters whose range depends on the others."""
        return ()

    def constraint(self, name: str, params: Params, rows: LifeData) -> tuple[Tensor | None, Tensor | None]:
        """The lower and upper limit that the unconstrained parameters and the data put on one of those."""
        raise NotImplementedError

    def starting_values(self, data: LifeData) -> dict[str, list[float]]:
        """For some parameters, the values from which a search for the mode should begin."""
        return {}

    def guesses(self, rows: LifeData) -> list[dict[str, float]]:
        """Values of all the parameters, near each place where the likelihood may peak."""
        raise NotImplementedError

    def check_priors(self, priors: Mapping[str, Prior], rows: LifeData) -> None:
        """Refuse priors under which there is no posterior."""

    def kinks(self, params: Params) -> list[Tensor]:
        """The times at which the hazard may jump."""
        return []

    def settings(self) -> Record:
        """Plain data from which, with its parts, a saved fit rebuilds this structure."""
        return {}

    @classmethod
    def rebuilt(cls, parts: dict[str, Family], settings: Record, data: LifeData) -> Family:
        return cls(*parts.values(), **settings)


def at(family: Family, condition: Condition) -> Family:
    return family.at(condition) if isinstance(family, Structure) else family


def batch_effects(family: Family) -> list[BatchEffects]:
    return family.batch_effects if isinstance(family, Structure) else []


def priors_for(family: Family, data: LifeData) -> dict[str, Prior]:
    return family.priors_for(data) if isinstance(family, Structure) else default_priors(family, data)


def starting_values(family: Family, data: LifeData) -> dict[str, list[float]]:
    return family.starting_values(data) if isinstance(family, Structure) else {}


def kinks(family: Family, params: Params) -> list[Tensor]:
    if isinstance(family, Structure):
        return family.kinks(params)
    return [params[name] for name in family.ceilings(1.0)]


class Piece(NamedTuple):
    """A structure within a family."""

    structure: Structure
    #: What each of its parameters is called in the whole.
    names: dict[str, str]
    rows: LifeData

    def own(self, values: Mapping[str, Value]) -> dict[str, Value]:
        return {name: values[outer] for name, outer in self.names.items() if outer in values}


def pieces(family: Family, rows: LifeData) -> Iterator[Piece]:
    """The family itself, if it is a structure, and every structure within it."""
    if isinstance(family, Structure):
        yield Piece(family, {name: name for name in family.parameters}, rows)
        for prefix, part in family.parts.items():
            for inner in pieces(part, family.rows_of(prefix, rows)) if isinstance(part, Structure) else ():
                names = {name: family.name_of(prefix, outer) for name, outer in inner.names.items()}
                yield inner._replace(names=names)


def variable_name(name: str) -> str:
    """A parameter's name in PyMC and ArviZ, where a slash would begin a group."""
    return name.replace("/", " per ")


def structures_in(family: Family) -> list[Structure]:
    """The family itself, if it is a structure, and every structure within it."""
    if not isinstance(family, Structure):
        return []
    return [family, *(inner for part in family.parts.values() for inner in structures_in(part))]


def elements(family: Family) -> list[Family]:
    """The plain families at the bottom of a structure."""
    if not isinstance(family, Structure):
        return [family]
    return [element for part in family.parts.values() for element in elements(part)]
