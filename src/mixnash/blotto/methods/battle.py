"""The problem that a method for Blotto gets."""

from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from mixnash.blotto.game import Blotto
from mixnash.blotto.proof.contest import Contest

Kind = TypeVar("Kind", bound=Contest)


@dataclass(frozen=True)
class Battle(Generic[Kind]):
    """A game whose contest is of the kind that table.py has accepted it for, such as a duel."""

    game: Blotto

    @property
    def contest(self) -> Kind:
        """It is built on first use, because most contests load the compiler."""
        return cast(Kind, self.game.contest)
