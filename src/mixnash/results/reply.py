"""The best reply to strategies that were observed, not solved for."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Effort, Response, mixture_of
from mixnash.core.timing import now
from mixnash.wording.digits import exactly, rounded_up
from mixnash.wording.layout import Facts, Table, as_html, as_text

PRECISION = 1e-9
"""The share of the payoff scale within which a bound shows that no reply is better."""


@dataclass(frozen=True)
class Reply:
    """A player's best reply to observed plays."""

    action: Floats
    """The best action found. A reply for several information states has a row for each."""
    payoff: float
    """The action's average payoff against the observed plays."""
    bound: float | None
    """A proven upper bound on the payoff of any reply, or None if none was proven."""
    names: tuple[str, ...]
    """The name of each entry of the action."""
    states: tuple[str, ...]
    """The names of the information states that the reply is for, if the player has several."""
    plays: int
    """The number of observed plays that were used."""
    skipped_lines: tuple[int, ...]
    """The line numbers of the table's rows that were left out."""
    notes: tuple[str, ...]
    """Remarks on which columns of the table were read, and on what was assumed."""
    choices: tuple[tuple[str, ...], ...] = ()
    """For each entry of the action, the names of its choices if it is the position of one."""

    mixtures: tuple[Mixture, ...] = ()
    """If the budget holds only on average, what earns the payoff in each state. Then ``action``
    holds the means."""

    @property
    def certified(self) -> bool:
        """Whether ``bound`` is known, so that the reply is proven to be that close to the best."""
        return self.bound is not None

    def __str__(self) -> str:
        return as_text(*self._summary())

    def _repr_html_(self) -> str:
        return as_html(*self._summary())

    def _summary(self) -> tuple[Facts, list[Table]]:
        if self.bound is None:
            bound = "none (estimated: a search found no better reply)"
        else:
            bound = f"{rounded_up(self.bound, 9)} (certified: no reply earns more)"
            if self.bound - self.payoff > 1e-6 * max(abs(self.bound), abs(self.payoff), 1e-3):
                bound += "; a better reply within it may exist"
        skipped = f", {len(self.skipped_lines):,} skipped" if self.skipped_lines else ""
        facts = [
            ("Plays", f"{self.plays:,} used{skipped}"),
            *(("", note) for note in self.notes),
            ("Payoff", f"{self.payoff:z.9g} on average"),
            ("Bound", bound),
        ]
        plans, headings = np.atleast_2d(self.action), self.states or ["play"]
        if self.mixtures:
            plans = np.vstack([mixture.points for mixture in self.mixtures])
            pairs = zip(headings, self.mixtures, strict=True)
            headings = [f"{state} ({100 * x:.6g}%)" for state, own in pairs for x in own.weights]
        # Every digit is shown: a bid often wins by its last one.
        rows = [
            [name, *(named[round(x)] if named else exactly(x) for x in numbers)]
            for name, numbers, named in zip_longest(self.names, plans.T, self.choices)
        ]
        return facts, [Table(["Reply", *headings], rows)]


class Observed(NamedTuple):
    """The plays of a player's opponents, as read from tables."""

    profile: Profile
    """The plays, weighted by their frequency. The replying player's own entry is a placeholder."""
    used: int
    skipped: tuple[int, ...]
    notes: tuple[str, ...]


def best_reply(game: Game, player: int, states: list[int], seen: Observed, seconds: float) -> Reply:
    """Return the best reply in the given states, each of which gets an equal share of the time."""

    def respond(state: int) -> Response:
        deadline = now() + seconds / len(states)
        effort = Effort(tolerance=PRECISION * game.scale, stop=lambda: now() > deadline)
        return game.best_response(player, state, seen.profile, effort)

    responses = [respond(state) for state in states]

    chances = game.states[player] if len(states) > 1 else np.ones(1)
    pairs = zip(states, responses, strict=True)
    actions = np.array([game.held(player, s, reply.action[None])[0] for s, reply in pairs])
    payoffs = np.array([response.payoff for response in responses])
    bounds = np.array([response.bound for response in responses], dtype=np.float64)
    return Reply(
        action=actions if len(states) > 1 else actions[0],
        payoff=float(chances @ payoffs),
        bound=float(chances @ np.maximum(bounds, payoffs)) if np.isfinite(bounds).all() else None,
        names=game.spaces[player].names,
        states=tuple(game.state_name(player, s) for s in states if len(game.states[player]) > 1),
        plays=seen.used,
        skipped_lines=seen.skipped,
        notes=seen.notes,
        choices=choices if any(choices := game.spaces[player].choices) else (),
        mixtures=tuple(filter(None, map(mixture_of, responses))),
    )
