"""Payoffs and regrets in floats, for a game in which all move at once after some draws."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.rule import Rule
from mixnash.evaluate.interim.draws import Dealer, spread
from mixnash.evaluate.interim.outlook import Outlook, Sampled
from mixnash.evaluate.interim.quadrature import Integrated, gauss
from mixnash.evaluate.interim.replies import BestActions, Chooser
from mixnash.expression.curves import PiecewiseCurve
from mixnash.reductions.interim.payoffs import State
from mixnash.reductions.interim.pieces import Strand, pieces_of
from mixnash.reductions.interim.setting import NotIntegrableError

POINTS = 1024
"""A strategy's mixture lists at most so many of the actions that its rule plays."""

PRECISE, GAINS, USABLE = 2e-8, 1e-7, 1e-3
"""The shares of the scale to which payoffs and gains are integrated, and the most error at which
integrals are still preferred to samples."""

FEWEST_DRAWS, BLOCK = 64, 2**16
"""The fewest draws of a sample, and the random numbers that are played out at once."""

HALVINGS = 14
"""A cell of types is halved at most so many times in the integral of a payoff."""


class Workload(NamedTuple):
    """How much work an evaluation gets."""

    cells: int
    """The cells of types, of which each has two nodes."""
    nodes: int
    """The most nodes in the integrals of one type and one action."""
    draws: int
    """The draws in their place, if the rivals are sampled."""
    plays: int
    """The plays of a sampled payoff."""


AMPLE, SCANT = Workload(20, 1500, 4096, 2**18), Workload(6, 64, 128, 2**13)
"""The second is for a Python function that takes one play at a time."""


class TypeSample(NamedTuple):
    """Some types in one state, with their chances, their payoffs and their best replies."""

    chooser: Chooser
    weights: Floats
    payoffs: Floats
    replies: BestActions

    @property
    def gains(self) -> Floats:
        gains = self.replies.payoffs.max(1) - self.payoffs
        return np.asarray(np.where(self.weights > 0, np.nan_to_num(gains, posinf=1e200), 0).clip(0))


class InterimEvaluator:
    def __init__(self, dealer: Dealer, scales: Floats, budget: Workload):
        self.dealer, self.setting, self.scales, self.budget = dealer, dealer.setting, scales, budget
        self._scored: Scored | None = None

    def rules(self, profile: Profile) -> list[Rule]:
        """Each table's rule. A mixture without one is played whatever its player knows."""
        return [
            m.rules[0]
            if m.rules
            else Rule.constant(*self.setting.names(t), m.weights, m.points, m.ends)
            for t, (m,) in enumerate(profile)
        ]

    def profile(self, book: Sequence[Rule]) -> Profile:
        """The strategies that hold these rules, each with the actions that come about."""
        return tuple((self._played(table, rule),) for table, rule in enumerate(book))

    def scored(self, book: Sequence[Rule]) -> "Scored":
        if self._scored is None or self._scored.book != list(book):
            self._scored = Scored(self, list(book))
        return self._scored

    def among_all(self, draws: int) -> int:
        """Every player is drawn in each play, so a large game gets fewer plays."""
        return max(draws // max(sum(self.setting.roster.counts) // 4, 1), FEWEST_DRAWS)

    def knots(self, table: int, axis: int, cells: int) -> Floats:
        """Cut a real type into cells, which are narrow where it is likely and nowhere vast."""
        law = self.setting.real(table)[axis]
        drawn = np.sort(self.dealer.census(table)[0][law.variable].ravel())[32::64]
        values, ranks = np.r_[law.lowest, drawn, law.highest], np.linspace(0, 1, len(drawn) + 2)
        lengths = np.r_[0, np.sqrt(np.diff(values) * np.diff(ranks)).cumsum()]
        lengths = lengths / lengths[-1] + (values - law.lowest) / (law.highest - law.lowest) / 3
        return np.interp(np.linspace(0, lengths[-1], cells + 1), lengths, values)

    def _played(self, table: int, rule: Rule) -> Mixture:
        dealer, moves = self.dealer, self.setting.moves[table]
        if not rule.reads:
            weights, *ends = (x[:, 0] for x in rule.at(np.zeros((1, 0))))
            plays = (
                {m.variable: x.clip(m.lowest, m.highest) for m, x in zip(moves, own.T, strict=True)}
                for own in ends
            )
            points, far = (
                np.column_stack(list(dealer.held(table, play).values())) for play in plays
            )
            return Mixture(weights, points, None if rule.ends is None else far, rules=[rule])
        play, luck = dealer.census(table)
        play = dealer.held(table, dealer.acted(table, rule, luck, play))
        points = np.hstack([play[move.variable] for move in moves])
        step = len(points) // POINTS
        points = points[np.lexsort(points.T[::-1])[step // 2 :: step]]
        found = Mixture.blend([(1, Mixture(np.full(POINTS, 1 / POINTS), points))])
        return Mixture(found.weights, found.points, rules=[rule])


class Scored:
    """The figures of one profile. They are integrals where that is possible, and else samples."""

    def __init__(self, plans: InterimEvaluator, book: list[Rule]):
        self.plans, self.book, self.setting, self.budget = plans, book, plans.setting, plans.budget
        self._surveys: dict[int, list[TypeSample]] = {}

    @cached_property
    def integrated(self) -> Integrated | None:
        with suppress(NotIntegrableError):
            pieces = [pieces_of(self.setting, table, rule) for table, rule in enumerate(self.book)]
            return Integrated(self.plans.dealer, pieces)
        return None

    @cached_property
    @np.errstate(all="ignore")
    def payoffs(self) -> Floats:
        if self.setting.model.zero_sum:
            return np.array([first := self._payoff(0), -first])
        return np.array(list(map(self._payoff, self.setting.tables)))

    def gain(self, table: int) -> float:
        return float(sum(survey.weights @ survey.gains for survey in self.surveys(table)))

    @np.errstate(all="ignore")
    def surveys(self, table: int) -> list[TypeSample]:
        if table not in self._surveys:
            try:
                self._surveys[table] = list(self._integrated_surveys(table))
            except NotIntegrableError:
                self._surveys[table] = list(self._sampled_surveys(table))
        return self._surveys[table]

    def outlook(self, table: int) -> Outlook:
        return self.surveys(table)[0].chooser.outlook

    def _payoff(self, table: int) -> float:
        with suppress(NotIntegrableError):
            if outlook := self.integrated:
                pieces = outlook.interim.pieces[table]
                return sum(self._along(outlook, table, *each) for each in enumerate(pieces))
        return self.sampled(table, self.budget.plays)

    def sampled(self, table: int, plays: int) -> float:
        """A payoff as a mean over so many plays, or over fewer among many players."""
        dealer, laws = self.plans.dealer, self.setting.laws
        own, rule = len(laws.chance) + len(laws.types[table]) + 1, self.book[table]
        count = self.plans.among_all(plays)
        points, total = spread(count, own + dealer.dimensions(table, self.book)), 0.0
        for ranks in np.array_split(points, points.size // BLOCK + 1):
            chance, _ = dealer.drawn(laws.chance, iter(ranks.T[..., None]), {})
            play, _ = dealer.member(table, rule, ranks.T[len(laws.chance) : own, :, None], chance)
            play |= dealer.rivals(table, self.book, ranks[:, own:], chance)
            total += dealer.value(self.setting.payoffs[table], play, table).mean() * len(ranks)
        return float(total / count)

    def _along(self, outlook: Integrated, table: int, index: int, piece: Strand) -> float:
        """Integrate along one piece, halving the cells in which that changes the sum."""
        knots, (nodes, weights) = self._knots(table, [piece], self.budget.cells // 2), gauss(4)
        tolerance = PRECISE * self.plans.scales[table]

        def sums(lows: Floats, widths: Floats) -> Floats:
            found = outlook.along(table, index, (lows[:, None] + widths[:, None] * nodes).ravel())
            return np.asarray(found.reshape(-1, len(nodes)) @ weights * widths)

        lows, widths = knots[:-1], np.diff(knots)
        error = outlook.calibrate(lambda: sums(lows, widths), tolerance, 8 * self.budget.nodes)
        if error > USABLE * self.plans.scales[table]:
            raise NotIntegrableError
        whole, total = sums(lows, widths), 0.0
        for _ in range(HALVINGS):
            lows, widths = np.array([lows, lows + widths / 2]), np.array([widths, widths]) / 2
            halves = sums(lows.ravel(), widths.ravel()).reshape(2, -1)
            is_rough = np.abs(halves.sum(0) - whole) > max(tolerance, error) / 4
            total += halves[:, ~is_rough].sum()
            lows, widths, whole = (x[:, is_rough].ravel() for x in (lows, widths, halves))
            if not 0 < len(whole) < 8 * self.budget.cells:
                break
        return float(total + whole.sum())

    def _knots(self, table: int, pieces: Sequence[Strand], cells: int) -> Floats:
        """Cells over some pieces, with a knot at each of their ends and bends."""
        ends = np.array([(piece.low, piece.high) for piece in pieces], float).ravel()
        even = self.plans.knots(table, 0, cells) if self.setting.real(table) else ends
        bends = (
            x.knots for piece in pieces for x in piece.actions if isinstance(x, PiecewiseCurve)
        )
        return np.unique(np.hstack([ends, even, *bends]).clip(ends.min(), ends.max()))

    def _integrated_surveys(self, table: int) -> Iterator[TypeSample]:
        if not (outlook := self.integrated):
            raise NotIntegrableError
        scale, (nodes, weights) = self.plans.scales[table], gauss(2)
        for state in self.setting.states(table):
            types, widths = np.zeros((1, 0)), np.ones(1)
            if self.setting.real(table):
                own = [piece for piece in outlook.interim.pieces[table] if piece.state == state]
                knots = self._knots(table, own, self.budget.cells)
                knots = (
                    knots
                    if len(knots) < 3 * self.budget.cells
                    else self.plans.knots(table, 0, 2 * self.budget.cells)
                )
                types = (knots[:-1, None] + np.diff(knots)[:, None] * nodes).reshape(-1, 1)
                widths = np.outer(np.diff(knots), weights).ravel()
            chooser = Chooser(outlook, table, state, types)

            def probe(chooser: Chooser = chooser, widths: Floats = widths) -> Floats:
                found = self._own(chooser, (-0.3, -0.03, 0.01, 0.3))[0]
                return found * widths * outlook.density(table, chooser.state, chooser.types)

            if outlook.calibrate(probe, GAINS * scale, self.budget.nodes) > USABLE * scale:
                raise NotIntegrableError
            yield self._survey(chooser, widths * outlook.density(table, state, types))

    def _sampled_surveys(self, table: int) -> Iterator[TypeSample]:
        setting, dealer = self.setting, self.plans.dealer
        play, _ = dealer.census(table)
        columns = [
            np.hstack([np.zeros((len(_), 0)), *(play[law.variable] for law in laws)])
            for laws in (setting.finite(table), setting.real(table))
        ]
        outlook = Sampled(dealer, self.book, self.plans.among_all(self.budget.draws))
        for state in setting.states(table):
            if len(types := columns[1][(columns[0] == state).all(1)]):
                share, size = len(types) / len(_), types.shape[1]
                count = min(int(2 * size**2 * self.budget.cells * share) + 1, len(types))
                types = types[np.lexsort(types.T[::-1])] if size else types
                types = types[((np.arange(count) + 0.5) * len(types) / count).astype(int)]
                yield self._survey(
                    Chooser(outlook, table, state, types), np.full(count, share / count)
                )

    def _survey(self, chooser: Chooser, weights: Floats) -> TypeSample:
        payoffs, hints = self._own(chooser)
        return TypeSample(chooser, weights, payoffs, chooser.best(hints))

    def _own(self, chooser: Chooser, nudges: Sequence[float] = (0.0,)) -> tuple[Floats, Floats]:
        """What each type earns by the rule, and the shares of the real actions that it plays."""
        setting, table, rule = self.setting, chooser.table, self.book[chooser.table]
        chances, starts, ends = rule.at(
            points_of(chooser.outlook, table, chooser.state, chooser.types)
        )
        ways = gauss(2)[0] if rule.ends is not None else [0.0]
        actions = np.vstack([starts + way * (ends - starts) for way in ways]).swapaxes(0, 1)
        chances, moves = np.tile(chances.T, len(ways)) / len(ways), setting.moves[table]
        shares = (actions[..., [moves.index(m) for m in setting.sliders(table)]] - chooser.low) / (
            chooser.high - chooser.low
        )
        options = np.where([bool(m.values) for m in moves], actions, [m.lowest for m in moves])
        found = np.zeros(len(actions))
        for option in np.unique(options[chances > 0], axis=0):
            objective = chooser.objective(option.tolist())
            is_played = (options == option).all(2) & (chances > 0)
            used = is_played.any(0)
            for nudge in nudges:
                values = chances[:, used] * objective((shares[:, used] + nudge).clip(0, 1))
                found += np.where(is_played[:, used], values, 0).sum(1) / len(nudges)
        return found, shares


def points_of(outlook: Outlook, table: int, state: State, types: Floats) -> Floats:
    """The rows at which some types read their rule."""
    known = outlook.knowledge(table, state, types)
    columns = [
        known[law.variable] + np.zeros((len(types), 1)) for law in outlook.setting.known[table]
    ]
    return np.hstack([np.zeros((len(types), 0)), *columns])
