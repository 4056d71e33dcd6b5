"""An account of a game in stages: what is played, and what would be after other moves.

A rule may depend on several numbers. It is traced along each in turn, while the others stay as in
the likeliest play. If the move is not made there, or the number changes nothing there, another
play stands in.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mixnash.core.account import Account, Deed, Dial, Manner, Multiplier, Trace
from mixnash.core.arrays import Bools, Floats
from mixnash.core.mixture import Mixture
from mixnash.core.rule import Choice
from mixnash.evaluate.stages.multipliers import multipliers
from mixnash.evaluate.stages.paths import NODES, is_made, walk
from mixnash.evaluate.stages.playout import Play, Playout, RuleBook
from mixnash.evaluate.stages.traces import LEVEL, Heights, choice_of, heights_of, mixes_of, traced
from mixnash.model.script import Move, Script
from mixnash.reductions.stages.timeline import Feature, Variable

DETOURS, GRID = 400, 11
"""The random plays among which some are sought that reach a move, and the values that they try."""

BASES = 4
"""A number is taken not to matter if it changes nothing in so many plays of each kind."""

TOLD_ROWS = 2**14
"""Segments are cut into parts until the play has about this many outcomes."""

GAP = 1 / 20
"""Replies that lie further apart than this share of their range have a gap between them."""

RANDOM_SHARE = 1 / 2
"""The chance that a move in such a play ignores its rule."""


class _Abscissa(NamedTuple):
    """A number along which rules are traced: a sum of variables, or one variable."""

    dial: Dial
    source: Feature | int


class _Base(NamedTuple):
    """One play, in which the numbers that a trace does not move are held."""

    play: Play
    is_played: bool


class Narrator:
    def __init__(self, playout: Playout, script: Script, rules: RuleBook, scales: Floats):
        self.playout, self.script, self.rules, self.scales = playout, script, rules, scales
        self.timeline = timeline = playout.timeline
        self.paths = walk(playout, rules, {})
        if self.paths.spans:
            finer = (TOLD_ROWS / len(self.paths.chances)) ** (1 / len(self.paths.spans))
            self.paths = walk(playout, rules, {}, parts=max(int(finer), 1))
        self.likeliest = self.paths.take(self.paths.chances.argmax(0, keepdims=True)).play
        self.moves = {move.variable: move for stage in timeline.stages for move in stage.moves}
        self.firsts = [timeline.first_mover(table) for table in range(len(scales))]

    def account(self) -> Account:
        traces = [
            trace
            for number, stage in list(enumerate(self.timeline.stages))[1:]
            for position, turn in enumerate(stage.turns)
            if self.timeline.movers[turn.mover] in self.firsts
            for move in turn.moves
            for trace in self._rule(number, position, move)
        ]
        return Account(sorted(self._deeds(), key=lambda deed: deed.stage), traces)

    def multipliers(self) -> Iterator[Multiplier]:
        return multipliers(self.playout, self.script, self.rules, self.scales, self.likeliest)

    def prospects(self) -> list[Trace]:
        """Each first mover's payoff against each of their actions, when all others reply."""
        found = []
        for turn in self.timeline.stages[0].turns:
            if (mover := self.timeline.movers[turn.mover]) in self.firsts:
                for move in turn.moves:
                    at, dial = partial(self._earned, move), self._dial(move.variable)
                    place = self.likeliest[move.variable]
                    play = float(place[0]), float(at(place).mean[0])
                    found.append(Trace(mover.table, dial, dial, (), *traced(at, dial), play))
        return found

    def _earned(self, move: Move, places: Floats) -> Heights:
        paths = walk(self.playout, self.rules, {move.variable: places}, len(places))
        (payoffs,) = self.playout.values([self.firsts[move.table].payoff], paths.play)
        broken, stage = paths.stuck, self.timeline.stages[0]
        for each in stage.conditions:
            if any(move in stage.turns[turn].moves for turn in each.turns):
                (excess,) = self.playout.values([each.excess], paths.play)
                broken = broken | ((abs(excess) if each.is_equality else excess) > each.tolerated)
        means = paths.means(payoffs)
        return Heights(
            means, means, means, np.where(paths.means(broken), Manner.STUCK, Manner.PURE)
        )

    def _played(self, variable: int, weights: Floats) -> Mixture:
        """The distribution of a variable. A reply to a segment is spread between its nodes."""
        values, quantities = self.paths.play[variable], self.timeline.quantities
        ends: Floats = self.paths.spans.get(variable, np.column_stack([values, values]))
        played = Mixture.blend([(1, Mixture(weights, ends[:, :1], ends[:, 1:]))])
        follows = any(quantities[v].stage < quantities[variable].stage for v in self.paths.spans)
        if follows and not (quantities[variable].values or played.has_segments):
            nodes = played.weights <= weights.max() * (1 + LEVEL)
            if nodes.sum() > 2 * NODES:
                return _spread(played, nodes)
        return played

    def _deeds(self) -> Iterator[Deed]:
        play, chances = self.paths.play, self.paths.chances
        for table, mover in enumerate(self.firsts):
            typed = (move for move in self.script.moves if move.table == table)
            for move, variable in zip(typed, mover.variables, strict=False):
                weights = chances
                if variable in self.moves:
                    weights = chances * is_made(
                        self.playout, self.moves[variable], play, len(chances)
                    )
                if (chance := float(weights.sum())) > 0:
                    played = self._played(variable, weights / chance)
                    dial = self._dial(variable)._replace(name=move.name)
                    yield Deed(table, move.stage, dial, chance, played)

    def _rule(self, number: int, position: int, move: Move) -> list[Trace]:
        """A move's rule along each number that changes it, or along the last if none does."""
        bases, axes = self._reaching(move), list(self._axes(number))
        action = self._dial(move.variable)._replace(name=move.name)

        def trace(axis: _Abscissa, base: _Base) -> Trace:
            at = partial(self._chosen, number, position, move, base.play, axis.source)
            point = self._place(axis, base.play), float(base.play[move.variable][0])
            heights = traced(lambda places: at(places)[0], axis.dial)
            play, mixes = point if base.is_played else None, mixes_of(at(heights[0])[1])
            return Trace(move.table, action, axis.dial, (), *heights, play, mixes)

        shown, idle = [], []
        for axis in axes if bases else ():
            tries = ((axis, base, trace(axis, base)) for base in bases)
            if _varies((first := next(tries))[2]):
                shown.append(first)
            elif other := next((each for each in tries if _varies(each[2])), None):
                shown.append(other)
            else:
                idle.append(first)
        gates = [a for a, base, each in idle if not (base.is_played or _is_whole(each))]
        named = [axis for axis in axes if axis in gates or any(axis == each[0] for each in shown)]
        return [
            each._replace(
                held=tuple((a.dial, self._place(a, base.play)) for a in named if a != axis)
            )
            for axis, base, each in shown or sorted(idle, key=lambda one: _is_whole(one[2]))[-1:]
        ]

    def _place(self, axis: _Abscissa, play: Play) -> float:
        if isinstance(axis.source, Feature):
            return float(self.playout.values([axis.source.node], play)[0][0])
        return float(play[axis.source][0])

    def _reaching(self, move: Move) -> list[_Base]:
        """Some plays in which a move is made: the likeliest, and then some that leave the rules.

        The first of those departs as little as was found, and the others as much.
        """
        made = is_made(self.playout, move, self.paths.play, len(self.paths.chances))
        rows = np.argsort(-self.paths.chances, kind="stable")
        bases = [_Base(self.paths.take(k).play, True) for k in rows[made[rows]][:BASES, None]]
        rng, fixed = np.random.default_rng(0), {}
        for variable, each in self.moves.items():
            if each.stage < move.stage:
                grid = each.values or np.linspace(each.lowest, each.highest, GRID)
                leaves = rng.random(DETOURS) < RANDOM_SHARE
                fixed[variable] = np.where(leaves, rng.choice(grid, DETOURS), np.nan)
        paths = walk(self.playout, self.rules, fixed, DETOURS, rng)
        fit = is_made(self.playout, move, paths.play, DETOURS) & ~paths.stuck
        fit = fit & self._is_possible(move.stage, paths.play, DETOURS)
        # Among equally few departures, the latest change the least of the play.
        costs = (~np.isnan(x) * (1 + 2.0**-k) for k, x in enumerate(fixed.values(), 1))
        rows = np.argsort(sum(costs, np.zeros(DETOURS)), kind="stable")
        rows = rows[fit[rows]]
        return bases + [
            _Base(paths.take(k).play, False) for k in np.r_[rows[:1], rows[-BASES:]][:, None]
        ]

    def _axes(self, number: int) -> Iterator[_Abscissa]:
        """The numbers along which a stage's rules are traced: sums, and single variables."""
        variables: dict[int, None] = {}
        for feature in self.timeline.stages[number].features:
            read = sorted(self.timeline.tape.reads[feature.node])
            sources = [source for variable in read for source in self._sources(variable)]
            if len(read) > 1 and sources == read:
                yield _Abscissa(_dial_of(feature.quantity), feature)
            else:
                fresh = [source for source in dict.fromkeys(sources) if source not in variables]
                variables |= dict.fromkeys(fresh)
                yield from (_Abscissa(self._dial(variable), variable) for variable in fresh)

    def _sources(self, variable: int) -> list[int]:
        """The variable itself or, for an event or the rest of a budget, those that settle it."""
        quantity, timeline = self.timeline.quantities[variable], self.timeline
        node = dict(timeline.stages[quantity.stage].derived).get(variable)
        twins = {twin for mover in timeline.movers for twin in mover.twins}
        if node is None or (not quantity.values and twins & timeline.tape.reads[node]):
            return [variable]
        return [v for read in sorted(timeline.tape.reads[node]) for v in self._sources(read)]

    def _chosen(
        self,
        number: int,
        position: int,
        move: Move,
        base: Play,
        source: Feature | int,
        places: Floats,
    ) -> tuple[Heights, Choice]:
        """What a rule plays after the history ``base``, with one number changed."""
        playout, stage, count = self.playout, self.timeline.stages[number], len(places)
        if isinstance(source, Feature):
            read = sorted(self.timeline.tape.reads[source.node])
            terms = playout.values([stage.embedding[v] for v in read], {source.variable: places})
            changed = dict(zip(read, terms, strict=True))
        else:
            changed = {source: places}
        play = base | changed
        for earlier in self.timeline.stages[:number]:
            for variable, node in earlier.derived:
                if variable not in changed and changed.keys() & self.timeline.tape.reads[node]:
                    play[variable] = changed[variable] = playout.values([node], play)[0]
        asked = self.rules[number][position].at(playout.features(number, play, (count,)))
        choice = choice_of(playout, move, asked, stage.turns[position].moves.index(move), play)
        found = heights_of(choice, is_made(playout, move, play, count))
        if not isinstance(source, Feature):
            found.manners[~self._is_possible(number, play, count)] = Manner.UNREACHED
        return found, choice

    def _is_possible(self, number: int, play: Play, count: int) -> Bools:
        """Whether histories keep the budgets and the ends of the stages before ``number``."""
        possible = np.ones(count, bool)
        for stage in self.timeline.stages[:number]:
            for each in (each for each in stage.conditions if not each.text):
                possible &= self.playout.values([each.excess], play)[0] <= each.tolerated
            for move in stage.moves:
                off = np.abs(
                    self.playout.legal(move, play[move.variable], play) - play[move.variable]
                )
                unmade = ~is_made(self.playout, move, play, count)
                possible &= unmade | (off <= LEVEL * (move.highest - move.lowest))
        return possible

    def _dial(self, variable: int) -> Dial:
        choices = self.moves[variable].choices if variable in self.moves else ()
        return _dial_of(self.timeline.quantities[variable])._replace(choices=choices)


def _spread(mixture: Mixture, nodes: Bools) -> Mixture:
    """Give each of the ``nodes`` among a mixture's points the stretch halfway to its neighbours."""
    rows = np.flatnonzero(nodes)[np.argsort(mixture.points[nodes, 0])]
    values, starts, ends = mixture.points[rows, 0], mixture.points.copy(), mixture.points.copy()
    middles, joined = (values[1:] + values[:-1]) / 2, np.diff(values) < GAP * np.ptp(values)
    ends[rows[:-1], 0] = np.where(joined, middles, values[:-1])
    starts[rows[1:], 0] = np.where(joined, middles, values[1:])
    return Mixture(mixture.weights, starts, ends)


def _dial_of(quantity: Variable) -> Dial:
    return Dial(quantity.name, float(quantity.low), float(quantity.high), quantity.values)


def _is_whole(trace: Trace) -> bool:
    return Manner.UNMADE not in trace.manners


def _varies(trace: Trace) -> bool:
    """Whether the action changes along a trace, among the places where the move is made."""
    acts = trace.manners <= Manner.MIXED
    change = float(np.ptp(trace.mean[acts])) if acts.any() else 0
    return change > LEVEL * (trace.action.high - trace.action.low) or Manner.STUCK in trace.manners
