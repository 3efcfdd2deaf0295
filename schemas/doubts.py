"""What Pensiun did not understand in its inputs, and puts to the user."""

from dataclasses import dataclass
from typing import Literal

Weight = Literal["warning", "doubt", "stop"]


@dataclass(frozen=True)
class Doubt:
    """A `warning` is only told. A `doubt` refuses a strict run, and a `stop` refuses any.

    `about` is the column, sheet or remark whose name in census.ignore settles it.
    """

    message: str
    about: str | None = None
    weight: Weight = "doubt"

    def __str__(self) -> str:
        if self.about is None:
            return self.message
        return (
            f'{self.message} If the figures are right as they are, add "{self.about}" to '
            f"census.ignore."
        )
