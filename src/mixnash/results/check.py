"""What ``check`` says of the strategies that it was given."""

from dataclasses import dataclass, field
from typing import Any

from mixnash.core.arrays import default_errstate
from mixnash.core.game import Game
from mixnash.results.solution import Solution
from mixnash.stated.deviations import Deviation, Named
from mixnash.wording import summary
from mixnash.wording.digits import rounded_outward, rounded_up
from mixnash.wording.layout import Facts, as_html, as_text

MOST_NUMBERS = 60
"""A deviation with more numbers than this is told in part. ``deviations`` has them all."""


@dataclass(frozen=True)
class Check:
    """The payoffs and regrets of given strategies, or the guarantee of one side's."""

    game: Game = field(repr=False)
    """The game in which they were scored."""
    certified: bool
    """Whether the regrets, or the guarantee, are proven. If not, they are estimates."""
    deviations: tuple[Deviation, ...]
    """The best deviation of each player who gains, the largest first. With one side given, the
    rival's best reply in each state, whose ``gain`` is what the rival then earns."""
    notes: tuple[str, ...] = ()
    """Remarks on how a formula or a table was read."""
    solution: Solution | None = field(default=None, repr=False)
    """The strategies and their claims, to save, plot or verify. None if one side was given."""
    player: int | None = None
    """If one side of a zero-sum game was given, that player, counted from 0."""
    guarantee: float | None = None
    """What that player earns at worst, whatever the rival does."""

    @property
    def payoffs(self) -> tuple[float, ...] | None:
        """Each player's expected payoff. None if one side was given."""
        return self.solution.payoffs if self.solution else None

    @property
    def regrets(self) -> tuple[float, ...] | None:
        """The most that each player can gain by deviating. None if one side was given."""
        return self.solution.regrets if self.solution else None

    @property
    def epsilon(self) -> float | None:
        """The largest regret. None if one side was given."""
        return self.solution.epsilon if self.solution else None

    @property
    def subgame_epsilon(self) -> float | None:
        """In a game in stages with nothing private, the most that is gained after any history."""
        return self.solution.subgame_epsilon if self.solution else None

    @property
    def meets_target(self) -> bool:
        """Whether the strategies are an equilibrium to within the target. One side has none."""
        return self.solution is not None and self.solution.status == "converged"

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as ``--json`` prints them."""
        found: dict[str, Any] = {"player": self.player, "guarantee": self.guarantee}
        if solution := self.solution:
            keys = ["payoffs", "regrets", "epsilon", "gains", "value_bounds"]
            keys += ["subgame_epsilon", "subgame_certified"] * (self.subgame_epsilon is not None)
            found = {key: getattr(solution, key) for key in keys}
            found |= {"target": solution.options["epsilon"], "meets_target": self.meets_target}
        deviations = [each._asdict() | {"text": self._told(each)} for each in self.deviations]
        return found | {"certified": self.certified, "deviations": deviations, "notes": self.notes}

    @default_errstate()
    def __str__(self) -> str:
        return as_text(self._facts())

    @default_errstate()
    def _repr_html_(self) -> str:
        return as_html(self._facts(), [])

    def _facts(self) -> Facts:
        told = [self._told(each) for each in self.deviations]
        label = "Deviate" if self.solution else "Reply"
        rest = [("" if k else label, text) for k, text in enumerate(told)]
        rest += [("" if k else "Note", text) for k, text in enumerate(self.notes)]
        if not (solution := self.solution):
            assert self.player is not None and self.guarantee is not None
            return [
                (
                    "Answer",
                    guarantee_in_words(self.game, self.player, self.guarantee, self.certified),
                ),
                *rest,
            ]
        claimed = solution.payoffs, solution.regrets, solution.certified, solution.value_bounds
        return [
            ("Answer", _verdict(solution)),
            *summary.figures(*claimed, summary.evidence(solution), summary.size_of(solution)),
            *summary.looseness(solution.gains if solution.certified else None),
            ("Regrets", ", ".join(map(rounded_up, solution.regrets))),
            *summary.subgames(solution),
            *rest,
        ]

    def _told(self, each: Deviation) -> str:
        game, known = self.game, _listed(each.known).replace("state = ", "")
        who = (
            f"a member of {game.players[each.player]}"
            if game.counts[each.player] > 1
            else game.players[each.player]
        )
        word = "in" if "state" in each.known else "knowing"
        who += f", {word} {known}," * bool(known)
        earns = f"gains {each.gain:.3g}" if self.solution else f"earns {each.gain:z.6g}"
        if each.rules:
            return f"{who} {earns} by a plan close to this: {'. '.join(each.rules)}"
        return f"{who} {earns} by playing {_listed(each.action, 6 if self.solution else 12)}"


def guarantee_in_words(game: Game, player: int, guarantee: float, certified: bool) -> str:
    least = rounded_outward(guarantee, guarantee + 1e-5 * game.scale)[0]
    trust = "certified" if certified else "estimated"
    rival = game.players[1 - player]
    return f"{game.players[player]} earns at least {least}, whatever {rival} does ({trust})"


def _listed(values: Named, digits: int = 6) -> str:
    parts = [
        f"{n} = {x}" if isinstance(x, str) else f"{n} = {x:z.{digits}g}" for n, x in values.items()
    ]
    return ", ".join(parts[:MOST_NUMBERS]) + ", ..." * (len(parts) > MOST_NUMBERS)


def _verdict(solution: Solution) -> str:
    target = solution.options["epsilon"]
    targets, gains = solution.targets or (target,) * len(solution.regrets), solution.gains or ()
    later = solution.subgame_epsilon is not None and bool(summary.subgames(solution))
    if solution.objection:
        return summary.status(solution)
    if solution.status == "converged":
        what = "a subgame-perfect equilibrium" if later else "an equilibrium"
        return f"{what}, to within the target {target:.3g}"
    if any(gain > most for gain, most in zip(gains, targets, strict=True)):
        return f"not an equilibrium: a deviation gains {max(gains):.3g}"
    if later and all(x <= most for x, most in zip(solution.regrets, targets, strict=True)):
        return f"an equilibrium, but the subgame epsilon misses the target {target:.3g}"
    return f"undecided: no deviation found gains the target {target:.3g}, but that is not proven"
