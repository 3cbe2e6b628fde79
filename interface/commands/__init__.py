"""What each command does."""

from pathlib import Path
from typing import NamedTuple

from ..core.errors import LifetestError
from ..core.types import Record
from ..likelihoods.data import LifeData


class Output(NamedTuple):
    """What a command prints, as text and as a record for JSON, and its exit status."""

    text: str
    record: Record
    status: int = 0


def heading(data: LifeData) -> list[str]:
    return [f"Data: {data.headline}", *(f"  {note}" for note in data.notes)]


def refuse_overwriting(source: str, target: str) -> None:
    if Path(target).exists() and Path(source).exists() and Path(target).samefile(source):
        raise LifetestError(f"{target} is the data file; choose another name for the output")
