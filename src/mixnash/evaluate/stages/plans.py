"""Payoffs and regrets of whole plans in floats, for a game in stages with nothing private."""

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.deviations import AgainstRules, deviations
from mixnash.evaluate.stages.playout import Ending, Playout, RuleBook
from mixnash.evaluate.stages.quadrature import breadth_of
from mixnash.evaluate.stages.replies import BLOCK, best_replies, gain_of
from mixnash.evaluate.stages.subgames import FEASIBLE, Subgames

HISTORIES = 600
"""The histories after which each mover's regret is looked for."""

PAST = 1e-14
"""How far past a cut a history is tried, as a share of the cut's distance from 0."""

MOST_WITNESSES = 40
"""The histories of each turn that are kept for a method to mend."""


class Witness(NamedTuple):
    """A history after which a mover gains by deviating."""

    gain: float
    """As a share of the mover's scale."""
    stage: int
    history: Floats
    """Its features."""
    actions: Floats
    """The actions of the whole stage, with the deviation in place."""


class PlanEvaluator:
    def __init__(self, playout: Playout, scales: Floats):
        self.playout, self.timeline, self.scales = playout, playout.timeline, scales
        self.tables = range(len(scales))
        self._seen: tuple[Profile, dict[tuple[int, int], list[Witness]]] | None = None

    def rules(self, profile: Profile) -> RuleBook:
        """Each turn's rule. A mixture without rules is played after every history."""
        book: list[list[Rule]] = [[] for _ in self.timeline.stages]
        for table, (mixture,) in enumerate(profile):
            for index, (number, position) in enumerate(self.timeline.turns_of(table)):
                book[number].append(
                    mixture.rules[index]
                    if mixture.rules
                    else self._constant(mixture, number, position)
                )
        for stage, rules in zip(self.timeline.stages, book, strict=True):
            for turn, rule in zip(stage.turns, rules, strict=True):
                if turn.twins and not rule.is_pure:
                    raise MixnashError(
                        f"players.{self.timeline.movers[turn.mover].table + 1}: in a game in "
                        "stages this group cannot mix; give it one action, or list its members "
                        "as players of their own"
                    )
        return book

    def _constant(self, mixture: Mixture, number: int, position: int) -> Rule:
        stage = self.timeline.stages[number]
        turn = stage.turns[position]
        columns = [self.timeline.movers[turn.mover].variables.index(m.variable) for m in turn.moves]
        names = [each.quantity.name for each in stage.features], [m.name for m in turn.moves]
        ends = mixture.far_ends[:, columns] if mixture.has_segments else None
        return Rule.constant(*names, mixture.weights, mixture.points[:, columns], ends)

    def profile(self, rules: RuleBook) -> Profile:
        """The strategies that hold these rules, each with the actions that come about."""
        ending, strategies = self.ending(rules), []
        for table in self.tables:
            own = [rules[number][position] for number, position in self.timeline.turns_of(table)]
            played = Mixture.blend([(1, self._outcomes(table, own[0], ending))])
            weights = played.weights / played.weights.sum()
            strategies.append((Mixture(weights, played.points, played.ends, rules=own),))
        return tuple(strategies)

    def _outcomes(self, table: int, first: Rule, ending: Ending) -> Mixture:
        """What a table plays. Segments become points, unless they are all that it does."""
        variables = self.timeline.first_mover(table).variables
        if first.ends is not None and not first.reads and len(first.actions) == len(variables):
            chances, actions, ends = (each[:, 0] for each in first.at(np.zeros((1, 0))))
            quantities = [self.timeline.quantities[v] for v in variables]
            limits = [each.low for each in quantities], [each.high for each in quantities]
            return Mixture(chances, actions.clip(*limits), ends.clip(*limits))
        *columns, chances = np.broadcast_arrays(
            *(ending.play[v] for v in variables), ending.chances
        )
        points = np.column_stack([column.ravel() for column in columns])
        return Mixture(chances.ravel() + (not chances.any()), points)

    def ending(self, rules: RuleBook, last: int | None = None) -> Ending:
        return self.playout.finish(0, {}, rules, (1,), last)

    def payoffs(self, rules: RuleBook) -> Floats:
        ending, nodes = (
            self.ending(rules),
            [self.timeline.first_mover(t).payoff for t in self.tables],
        )
        return np.array([np.sum(ending.mean(x)) for x in self.playout.values(nodes, ending.play)])

    def played(self, rules: RuleBook, number: int) -> tuple[Floats, Floats, Floats]:
        """The histories that reach a stage, the likeliest actions there, and the histories'
        chances. The likeliest history comes first."""
        ending = self.ending(rules, number)
        shape = np.broadcast_shapes(ending.chances.shape, (1,))
        points, index = np.unique(
            self.playout.features(number, ending.play, shape), axis=0, return_inverse=True
        )
        chances = np.bincount(index.ravel(), np.broadcast_to(ending.chances, shape).ravel())
        order = np.argsort(-chances, kind="stable")[: max(np.count_nonzero(chances), 1)]
        return (
            points[order],
            self.asked(rules[number], points[order]),
            np.asarray(chances[order], np.float64),
        )

    def asked(self, rules: Sequence[Rule], points: Floats) -> Floats:
        """The middle of the likeliest component of each of a stage's rules, (moves, histories)."""
        found, rows = [], np.arange(len(points))
        for chances, actions, ends in (rule.at(points) for rule in rules):
            found.append((actions + (ends - actions) / 2)[chances.argmax(0), rows].T)
        return np.vstack(found)

    def gain(
        self, rules: RuleBook, number: int, turn: int, points: Floats, hints: Floats | None = None
    ) -> list[Witness]:
        """What a mover gains after each history. ``hints`` are deviations to try."""
        games = Subgames(self.playout, number, points, rules, self.scales)
        plays = games.breadth * breadth_of(rules[number])
        if len(points) > 1 and len(points) * plays > BLOCK:
            halves = np.array_split(np.arange(len(points)), 2)
            parts = ((points[k], None if hints is None else hints[:, k]) for k in halves)
            return [each for part in parts for each in self.gain(rules, number, turn, *part)]
        actions, columns = games.legal(self.asked(rules[number], points)), games.columns[turn]
        if all(rule.is_pure for rule in rules[number]):
            starts = actions.copy()
            starts[columns] = actions[columns] if hints is None else hints
            gains, replies = gain_of(games, turn, actions, games.legal(starts), rough=bool(number))
        else:
            gains, replies = deviations(games.recast(AgainstRules), turn, actions, hints)
        if (closed := rules[number][turn].at(points).chances.sum(0) == 0).any():
            alone = len(games.columns) == 1
            gains[closed] = (
                alone
                and best_replies(
                    games.take(np.flatnonzero(closed)), turn, actions[:, closed]
                ).merits
                > FEASIBLE
            )
        actions[columns] = replies
        return list(
            map(Witness, gains.clip(0, 1e100).tolist(), [number] * len(points), points, actions.T)
        )

    def worst(
        self, profile: Profile, number: int, turn: int, fresh: Sequence[Witness] = ()
    ) -> Witness:
        """The largest gain that is known for a turn after any history, ``fresh`` ones included."""
        if self._seen is None or self._seen[0] != profile:
            self._seen = profile, {}
        if (known := self._seen[1].get((number, turn))) is None:
            rules = self.rules(profile)
            known = self.gain(rules, number, turn, self._histories(number, rules[number]))
        ranked = sorted([*known, *fresh], key=lambda each: -each.gain)[:MOST_WITNESSES]
        self._seen[1][number, turn] = ranked
        return ranked[0]

    def witnesses(self, profile: Profile) -> list[Witness]:
        """The largest gains that searches and proofs have met, the largest first."""
        found = self._seen[1].values() if self._seen and self._seen[0] == profile else ()
        return sorted((each for own in found for each in own), key=lambda each: -each.gain)

    def refuse_as_infeasible(self) -> NoReturn:
        texts = dict.fromkeys(c.text for s in self.timeline.stages for c in s.conditions if c.text)
        what = (
            f"meets {' and '.join(texts):.200}" if texts else "keeps every action within its ends"
        )
        raise MixnashError(
            f"constraints: no play was found that {what}; loosen one, or widen an interval"
        )

    def _histories(self, number: int, rules: Sequence[Rule]) -> Floats:
        """Histories from all over, from each cell, and from just past each cut between cells."""
        features = [each.quantity for each in self.timeline.stages[number].features]
        if not features:
            return np.zeros((1, 0))
        rng, shape = np.random.default_rng(0), (HISTORIES // 3, len(features))
        low, high = np.array([(each.low, each.high) for each in features], np.float64).T
        anywhere = low + (high - low) * rng.uniform(-0.05, 1.05, shape).clip(0, 1)
        frames = np.vstack([np.hstack([rule.centres, rule.radii]) for rule in rules])
        centres, radii = np.hsplit(np.resize(rng.permutation(frames), (shape[0], 2 * shape[1])), 2)
        parts = [anywhere, centres + radii * np.cos(rng.uniform(0, np.pi, shape))]
        planes = np.vstack([np.column_stack(rule.partition[:2]) for rule in rules])
        planes = planes[planes[:, :-1].any(1)]
        # At the very edge of a closed cell, rounding decides whether any action is feasible.
        if len(planes) and all(rule.counts.all() for rule in rules):
            normals, offsets = np.hsplit(
                np.resize(rng.permutation(planes), (shape[0], shape[1] + 1)), [-1]
            )
            past = offsets + PAST * np.abs(offsets) * rng.choice([-1, 1], offsets.shape)
            steps = past - (normals * parts[1]).sum(1, keepdims=True)
            parts.append(
                parts[1] + normals * steps / (normals**2).sum(1, keepdims=True).clip(1e-300)
            )
        points = np.vstack(parts).clip(low, high)
        for column, values in zip(
            points.T, (np.array(each.values) for each in features), strict=True
        ):
            if len(values):
                column[:] = values[np.abs(column - values[:, None]).argmin(0)]
        return np.unique(points, axis=0)
