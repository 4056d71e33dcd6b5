"""Testing the figures of a game in stages, by playing its rules and changing one turn at a time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.evidence import exceeds
from mixnash.opinion.language import Interpreter
from mixnash.opinion.plays import Array
from mixnash.opinion.spans import SIDES, Span
from mixnash.opinion.stages import Go, Playthroughs, TypedStages

FEWEST_LINES, MOST_LINES = 256, 16_384
"""Limits on the number of lines that are played at once, before they branch."""

TURN = 10_000
"""The work that testing one turn costs, however few the lines."""

RULE = 10
"""The work of following one rule in one line."""

PLACES = (-1, *np.linspace(0, 1, 12)[1:-1], 2)
STEPS = tuple(sign * 4.0**-k for k in range(2, 8) for sign in (-1, 1))
"""A deviation goes to one of these places, or steps so far from the rule's action. Both are shares
of the action's range."""

SEARCHED = 8
"""One in so many draws of a sample serves to choose a deviation, and the others to test it."""

ROUGH_BINS, FINE_BINS = 4, 2**20
"""A deviation may differ among so many ranges of each number that the mover knows: few if the
types are sampled, and else many."""

HAIR = 1e-6
"""A constraint is broken only if it stays so when each action may move by this share of its
range."""

SUMMED = 1e-12
"""The share of each term by which a sum over lines may be off."""


class TurnHearing:
    def __init__(self, game: TypedStages, work: int, rng: np.random.Generator):
        self.game, self.rng = game, rng
        payoffs = (player["payoff"] for player in game.players if player.get("payoff"))
        steps = max(map(Interpreter(game.formulas).steps, payoffs))
        members = max(seat.members for seat in game.seats)
        self.count = min(
            max(work // (steps * members + RULE * len(game.turns)), FEWEST_LINES), MOST_LINES
        )
        self.turns = game.turns[:: math.ceil(len(game.turns) * TURN / work)]
        start, self.chances = game.starts(self.count, rng)
        self.draws, self.path = len(start.sure), [start]
        """The lines of play before each stage, and after the last."""
        for stage in range(len(game.stages)):
            self.path.append(game.played(self.path[-1], stage))

    def objections(
        self, claims: Sequence[tuple[float, float]], subgame_epsilon: float | None
    ) -> Iterator[str]:
        yield from self._breaches()
        for table, (payoff, regret) in enumerate(claims):
            earned = self._earned(self.path[-1], table, 0, self.draws)
            for way, ends in (1, earned[0]), (-1, -earned[1]):
                floor = (way * self._limits(table)).min
                if exceeds(ends, self.chances, way * payoff + regret, floor):
                    mean = way * np.average(ends, weights=self.chances)
                    yield f"player {table + 1} gets about {mean:.4g}, not {payoff:.4g}"
        for turn in (turn for turn in self.turns if turn.rule.actions):
            gains, who = self._on_path(turn), f"player {turn.table + 1} gains about"
            floor = (-np.ptp(self._limits(turn.table), 0)).min
            if exceeds(gains, self.chances, regret := claims[turn.table][1], floor):
                gain = np.average(gains, weights=self.chances)
                yield f"{who} {gain:.4g} by deviating, and should gain at most {regret:.4g}"
            if subgame_epsilon is not None and turn.stage:
                lines = self._histories(turn)
                gain = self._gains(lines, turn, self._all(turn, lines)).max(initial=0)
                if exceeds(np.array([gain]), np.ones(1), subgame_epsilon, floor):
                    most = f"subgame_epsilon is {subgame_epsilon:.4g}"
                    yield f"after some history {who} {gain:.4g} by deviating, though {most}"

    def _breaches(self) -> Iterator[str]:
        game, (values, _, chances, sure) = self.game, self.path[-1]
        near = {name: x + SIDES * HAIR * np.ptp(game.box[name], 0) for name, x in values.items()}
        for table, member in dict.fromkeys((turn.table, turn.member) for turn in self.turns):
            for text, holds in game.constraints(near, table, member):
                if (sure & ((holds[1] == 0) & (chances[0] > 0))[0, :, 0]).any():
                    yield f"the play breaks {text}"

    def _limits(self, table: int) -> Span:
        return self.game.payoffs(self.game.box, table, 0)

    def _earned(self, lines: Playthroughs, table: int, member: int, origins: int) -> Array:
        """The least and the most that the lines from each origin pay on average, (2, origins)."""
        paid = self.game.payoffs(lines.values, table, member)
        paid = np.where(lines.sure[:, None], paid, SIDES * np.inf)
        if self.chances is None:
            # With types every move is open, so a line that is in doubt pays what some play does.
            paid = spans.clip(paid, *self._limits(table))
        return _totals(spans.multiply(lines.chances, paid), lines.origins, origins)

    def _all(self, turn: Go, lines: Playthroughs) -> Array:
        """Every deviation for each line, as (deviations, lines, actions)."""
        count, shape = len(PLACES + STEPS), (len(lines.sure), len(turn.rule.actions))
        picks = np.arange(count)[:, None].repeat(shape[1], 1)
        picks[:, 1:] = self.rng.permuted(picks[:, 1:], axis=0)
        return np.broadcast_to(picks[:, None], (count, *shape))

    def _gains(self, lines: Playthroughs, turn: Go, picks: Array) -> Array:
        """The least that each deviation gains after each line, or minus infinity if it may not be
        open. ``picks`` has positions in PLACES + STEPS."""
        game, (ways, count, _) = self.game, picks.shape
        low, high = np.array([game.box[name][:, 0, 0, 0] for name in turn.rule.actions]).T
        picks = picks.reshape(ways * count, len(low))
        is_step = picks >= len(PLACES)
        moves = low * ~is_step + np.array(PLACES + STEPS)[picks] * (high - low)

        def change(asked: Span, origins: Array) -> Span:
            return np.asarray(np.where(is_step[origins], asked, 0) + moves[origins])

        def finished(lines: Playthroughs, deviates: bool) -> Playthroughs:
            lines = Playthroughs.fresh(lines.values, len(lines.sure))._replace(sure=lines.sure)
            for stage in range(turn.stage, len(game.stages)):
                lines = game.played(lines, stage, (turn, change) if deviates else None)
            return lines

        tried = finished(lines.take(np.tile(np.arange(count), ways)), True)
        for _, holds in game.constraints(tried.values, turn.table, turn.member):
            tried.sure[:] &= holds[0, 0, :, 0] == 1
        found = self._earned(tried, turn.table, turn.member, ways * count)[0].reshape(ways, count)
        return np.asarray(
            found - self._earned(finished(lines, False), turn.table, turn.member, count)[1]
        )

    def _on_path(self, turn: Go) -> Array:
        """What the best deviation that is found gains for each draw of the types.

        With a sample, it is chosen on some draws, and only the others are returned.
        """
        lines, first = self.path[turn.stage], self.draws // SEARCHED
        bins = self._bins(lines, turn)
        if self.chances is None:
            rows = np.flatnonzero(lines.origins <= first)
        else:
            # A mover who deviates in only some of the bins still has a plan.
            share = self.count / SEARCHED / len(self.path[-1].sure)
            rows = np.flatnonzero(self.rng.permutation(bins.max() + 1)[bins] <= share * bins.max())
        picks = self._all(turn, searched := lines.take(rows))
        weights = searched.chances[1, 0, :, 0]
        weights = weights if self.chances is None else weights * self.chances[searched.origins]
        totals = np.zeros((bins.max() + 1, len(picks)))
        np.add.at(totals, bins[rows], (self._gains(searched, turn, picks) * weights).T)
        totals[np.isnan(totals)] = -np.inf
        changed = np.flatnonzero(totals.max(1)[bins] > 0)
        gains = np.zeros(self.draws)
        if len(changed):
            lines, best = lines.take(changed), picks[totals.argmax(1)[bins[changed]], 0]
            found = self._gains(lines, turn, best[None])[None, ..., None].repeat(2, 0)
            gains = _totals(spans.multiply(lines.chances, found), lines.origins, self.draws)[0]
        return gains if self.chances is not None else gains[first + 1 :]

    def _bins(self, lines: Playthroughs, turn: Go) -> Array:
        """A number for each line, which is the same where the mover knows the same."""
        columns = [np.zeros((len(lines.sure), 1))]
        count = ROUGH_BINS if self.chances is None else FINE_BINS
        for name, members in self.game.known_to(turn):
            low, high = self.game.box[name][:, 0, 0, 0]
            shares = (lines.values[name][:, 0, :, members].mean(0) - low) / (high - low or 1)
            # The shift keeps round numbers, whose rounding may tell a secret, from a bin's edge.
            columns.append(np.floor(shares * count + 1 / math.pi))
        return np.unique(np.hstack(columns), axis=0, return_inverse=True)[1].ravel()

    def _histories(self, turn: Go) -> Playthroughs:
        """Random histories, many of which lie at an end or between two cuts of the turn's rule."""
        game, rng, count = self.game, self.rng, self.count // len(PLACES + STEPS)
        lines = self.path[0].take(np.zeros(count, int))
        for stage in range(turn.stage):
            for mover in (each for each in game.turns if each.stage == stage):
                asked = np.zeros((2, 1, count, len(mover.rule.actions)))
                for k, name in enumerate(mover.rule.actions):
                    low, high = game.box[name][:, 0, 0, 0]
                    asked[..., k] = low + (high - low) * rng.uniform(-0.1, 1.1, count)
                    middles = rng.permutation(turn.rule.middles(name))[: count // 2]
                    asked[:, :, : len(middles), k] = middles
                game.move(lines, mover, asked)
            game.settled(lines, stage)
        return lines


def _totals(terms: Span, origins: Array, count: int) -> Array:
    ends = spans.outward(terms, SUMMED)[:, 0, :, 0]
    return np.array([np.bincount(origins, end, count) for end in ends])
