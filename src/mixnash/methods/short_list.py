"""A short list of plans in round steps, which guarantees as much as it can in a zero-sum game.

Plans that are drawn from an equilibrium guarantee little, since the rival can aim at the gaps
between them. So the list is annealed. Each move replaces a plan by the best of its variants, judged
against the rival's replies so far, and then adds the best replies to the new list.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.claims import Claims
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile, Strategy, normalised, with_strategy
from mixnash.core.rationals import exact, standing_for
from mixnash.core.response import Effort, mixture_of, never
from mixnash.core.space import Space
from mixnash.core.timing import now
from mixnash.methods.given import check_side
from mixnash.methods.minimax.game import FiniteZeroSum
from mixnash.methods.minimax.solver import minimax
from mixnash.results.plans import ShortList

STEPS, STEPS_EACH, FREE_STEPS = 20, 4, 100
"""The default step divides a budget into at least the first number of parts, and the second for
each entry. It divides an interval without a budget into at least the third."""

MOST_STEPS = 10**9
"""The most steps in a budget or an interval."""

VARIANTS, REPLIES = 96, 500
"""The variants of a plan that one move tries, and the rival's replies that are kept."""

MOVES, RUNS = 2000, 4
"""The moves in all, and the runs among which they are shared. Each run cools down afresh."""

SOFTNESS = 0.15
"""A reply counts against a list unless it earns the rival this share of the scale, divided by the
number of plans, less than the best one. A plain minimum would be flat nearly everywhere."""

HEAT = 0.2
"""At the start of a run, a move may lose about this many times that softness."""

MOST_NUMBERS, PROOF_SECONDS = 100_000, 2.0
"""The most numbers in a list, and the least time that the proof of its guarantee gets."""

WEIGHINGS, DIGITS = 60, 4
"""The most rounds in which the weights are fitted to new replies, and their decimals."""


class Steps:
    """The plans of a space whose entries are multiples of a step, as whole numbers of steps."""

    def __init__(self, space: Space, step: float | None):
        self.space, self.step = space, _round_step(space) if step is None else exact(step)
        if space.integer and self.step.denominator > 1:
            raise MixnashError("step: this game is in whole numbers; give a whole step")
        lower, upper = space.exact_ends()
        if max(map(abs, lower + upper)) > MOST_STEPS * self.step:
            raise MixnashError(f"step: gives more than {MOST_STEPS:,} steps; give a larger one")
        self.low = np.array([math.ceil(end / self.step) for end in lower])
        self.high = np.array([math.floor(end / self.step) for end in upper])
        total = None if space.budget is None else exact(space.budget) / self.step
        if total is not None and total.denominator > 1 and space.spends == "all":
            raise MixnashError(
                f"step: {float(self.step):.12g} does not divide the budget of {space.budget:.12g}; "
                f"give one that does, such as {_round_step(space)}"
            )
        self.total = None if total is None else int(total)
        self.saves = space.spends != "all"
        if (self.low > self.high).any() or not (
            total is None or self.low.sum() <= total <= (np.inf if self.saves else self.high.sum())
        ):
            raise MixnashError(
                f"step: no plan is made of steps of {float(self.step):.12g}; give a smaller one"
            )

    def actions(self, plans: Ints) -> Floats:
        return plans * float(self.step.numerator) / float(self.step.denominator)

    def exactly(self, mixture: Mixture) -> Mixture:
        """The same plans, the likeliest first. A multiple of the step is kept as a fraction."""
        order = np.argsort(-mixture.weights.round(12), kind="stable")
        rows: Any = [
            [
                near if float(near := round(exact(x) / self.step) * self.step) == x else x
                for x in row
            ]
            for row in mixture.points[order].tolist()
        ]
        return Mixture(mixture.weights[order].round(15), rows)

    def nearest(self, actions: Floats) -> Ints:
        """Round each row, and hand out what that leaves of a budget by largest remainders."""
        wanted = actions / float(self.step)
        plans = np.rint(wanted).astype(np.int64).clip(self.low, self.high)
        most = 0 if self.saves else MOST_STEPS * len(self.low)
        while (
            self.total is not None and (short := (self.total - plans.sum(1)).clip(None, most)).any()
        ):
            way = np.sign(short)[:, None]
            room = np.where(way > 0, plans < self.high, plans > self.low)
            entry = np.where(room, way * (wanted - plans), -np.inf).argmax(1)
            plans[np.arange(len(plans)), entry] += way[:, 0]
        return plans

    def variants(self, plan: Ints, spare: int, rng: np.random.Generator) -> Ints:
        """The plan, and others that move some steps into an entry. A budget takes them from one.

        The ``spare`` steps of a budget that need not be spent count as one more entry.
        """
        low, high = self.low, np.minimum(self.high, plan.sum() + spare) if self.saves else self.high
        if self.saves:
            plan, low, high = np.r_[plan, spare], np.r_[low, 0], np.r_[high, plan.sum() + spare]
        plans, rows = np.tile(plan, (VARIANTS, 1)), np.arange(1, VARIANTS)
        for moved in (rows, rows[::2]):
            to, away = rng.integers(len(plan), size=(2, len(moved)))
            reach = np.maximum((high - low)[to] / (2 if self.total else 1), 1)
            sizes = np.floor((reach + 1) ** rng.random(len(moved))).astype(np.int64)
            if self.total is None:
                sizes *= rng.choice([-1, 1], len(moved))
                plans[moved, to] = (plans[moved, to] + sizes).clip(low[to], high[to])
                continue
            room = np.minimum(high[to] - plans[moved, to], plans[moved, away] - low[away])
            plans[moved, to] += np.minimum(sizes, room)
            plans[moved, away] -= np.minimum(sizes, room)
        return plans[:, : len(self.low)]


def _steps_by_state(game: Game, player: int, step: float | None) -> list[Steps]:
    """A default step suits the smallest budget, and divides them all."""
    spaces = [game.space_in(player, state) for state in range(len(game.states[player]))]
    if step is None and game.budgets_vary:
        sizes = [*map(_round_step, spaces), *(exact(space.budget or 0) for space in spaces)]
        numerators, denominators = zip(*(size.as_integer_ratio() for size in sizes), strict=True)
        step = standing_for(Fraction(math.gcd(*numerators), math.lcm(*denominators)))
    return [Steps(space, step) for space in spaces]


def _round_step(space: Space) -> Fraction:
    """The largest step of 1, 2 or 5 times a power of ten that is fine enough, and fits a budget."""
    parts = FREE_STEPS if space.budget is None else max(STEPS, STEPS_EACH * len(space))
    widths = (space.upper - space.lower)[space.upper > space.lower]
    size = exact(
        abs(space.budget or 0) or float(widths.min(initial=math.inf)) if len(widths) else 1
    )
    top = math.floor(math.log10(size / parts))
    steps = (k * Fraction(10) ** power for power in range(top, top - 3, -1) for k in (5, 2, 1))
    fitting = (x for x in steps if x <= size / parts and not exact(space.budget or 0) % x)
    step = next(fitting, size / parts)
    return Fraction(1) if space.integer and step.denominator > 1 else step


class _Annealer:
    """Holds ``size`` plans for each of the player's states, and a pool of the rival's replies."""

    def __init__(
        self,
        game: Game,
        profile: Profile,
        player: int,
        steps: list[Steps],
        size: int,
        stop: Callable[[], bool],
    ):
        self.game, self.profile, self.player, self.steps = game, profile, player, steps
        self.size, self.stop, self.rng = size, stop, np.random.default_rng(0)
        self.states = np.arange(len(game.states[player])).repeat(size)
        self.rivals = np.flatnonzero(game.states[1 - player])
        self.on_average = game.spaces[player].spends == "on average"
        self.softness = SOFTNESS * game.scale / size
        size = len(game.spaces[1 - player])
        self.replies = np.zeros((0, 1 + 2 * size if self.on_average else size))
        """If budgets hold on average, a reply is a chance, the plan that has it, and another."""
        self.reply_states = np.zeros(0, np.int64)
        self.plans = np.vstack(
            [self.drawn(state, self.size) for state in range(self.states[-1] + 1)]
        )
        self.table = np.zeros((len(self.plans), 0))
        """What each plan earns against each reply, times the chance of their two states."""

    def drawn(self, state: int, number: int) -> Ints:
        return self.steps[state].nearest(self.profile[self.player][state].sample(number, self.rng))

    def actions(self, plans: Ints, states: Ints) -> Floats:
        actions = self.steps[0].actions(plans)
        for state in np.unique(states).tolist() if self.game.needs_settling else ():
            actions[states == state] = self.game.held(self.player, state, actions[states == state])
        return actions

    def earned(self, plans: Ints, states: Ints, replies: Floats, theirs: Ints) -> Floats:
        if not self.on_average:
            return self._against(plans, states, replies, theirs)
        first, second = (
            self._against(plans, states, x, theirs) for x in np.hsplit(replies[:, 1:], 2)
        )
        return np.asarray(second + replies[:, 0] * (first - second))

    def _against(self, plans: Ints, states: Ints, replies: Floats, theirs: Ints) -> Floats:
        order = slice(None, None, -1 if self.player else 1)
        table = self.game.payoff_table(
            [self.actions(plans, states), replies][order], [states, theirs][order]
        )
        return np.asarray(table[1].T if self.player else table[0])

    def strategy(self, weights: Floats) -> Strategy:
        parts = zip(
            *(
                np.split(x, self.states[-1] + 1)
                for x in (weights, self.actions(self.plans, self.states))
            ),
            strict=True,
        )
        return tuple(Mixture(own[own > 0], actions[own > 0]) for own, actions in parts)

    def answered(self, weights: Floats) -> float:
        """Add the rival's best replies to the pool. Return what the plans then earn at worst."""
        profile = with_strategy(self.profile, self.player, self.strategy(weights))
        for state in self.rivals.tolist():
            effort = Effort(False, self.softness / 16, int(self.rng.integers(2**32)), self.stop)
            reply, found = self.game.proposals(1 - self.player, state, profile, effort)
            if mixture := mixture_of(reply):
                found = np.r_[mixture.weights[0], mixture.points[0], mixture.points[-1]][None]
            theirs = np.full(len(found), state)
            columns = self.earned(self.plans, self.states, found, theirs)
            self.replies, self.table = (
                np.vstack([self.replies, found]),
                np.hstack([self.table, columns]),
            )
            self.reply_states = np.r_[self.reply_states, theirs]
        earned = weights @ self.table
        worst = {state: earned[self.reply_states == state].min() for state in self.rivals.tolist()}
        if len(earned) > 1.2 * REPLIES:
            _, distinct = np.unique(
                np.vstack([self.table, self.reply_states]), axis=1, return_index=True
            )
            slack = earned[distinct] - np.array([worst[s] for s in self.reply_states[distinct]])
            kept = distinct[np.argsort(slack, kind="stable")[: max(REPLIES, len(worst))]]
            self.replies, self.reply_states = self.replies[kept], self.reply_states[kept]
            self.table = self.table[:, kept]
        return float(sum(worst.values()))

    def move(self, row: int, heat: float) -> bool:
        """Replace one plan. Return whether it has changed."""
        state = self.states[row]
        steps, drawn = self.steps[state], self.drawn(state, VARIANTS // 8)
        # If the budget holds on average, a plan may spend what the others leave.
        sharing = self.plans[self.states == state if self.on_average else [row]]
        spare = (steps.total or 0) * len(sharing) - int(sharing.sum())
        drawn = drawn[drawn.sum(1) <= self.plans[row].sum() + spare] if self.on_average else drawn
        variants = np.vstack([steps.variants(self.plans[row], spare, self.rng), drawn])
        table = self.earned(
            variants, np.full(len(variants), state), self.replies, self.reply_states
        )
        earned, merits = (self.table.sum(0) - self.table[row] + table) / self.size, 0.0
        for rival in self.rivals:
            soft = self.softness * self.game.states[1 - self.player][rival]
            least = (own := earned[:, self.reply_states == rival]).min(1)
            merits += least - soft * np.log(np.exp((least[:, None] - own) / soft).sum(1))
        best = int(np.argmax(merits + heat * self.softness * self.rng.gumbel(size=len(variants))))
        changed = bool((variants[best] != self.plans[row]).any())
        self.plans[row], self.table[row] = variants[best], table[best]
        return changed

    def take(self, plans: Ints) -> None:
        self.plans, self.table = (
            plans.copy(),
            self.earned(plans, self.states, self.replies, self.reply_states),
        )

    def weighed(self) -> tuple[float, Floats]:
        """The best weights for the plans, and what they guarantee. Equal ones win a tie."""
        even, scale = np.full(len(self.plans), 1 / self.size), self.game.scale
        best, slight = (self.answered(even), even), 10.0**-DIGITS * scale
        totals = np.ones(self.states[-1] + 1), np.ones(len(self.rivals))
        for _ in range(0 if self.on_average else WEIGHINGS):
            theirs = np.searchsorted(self.rivals, self.reply_states)
            finite = FiniteZeroSum(self.table / scale, (self.states, theirs), totals)
            if (found := minimax(finite, 0, never)) is None:
                break
            if (ceiling := found[0] @ self.table @ found[1]) <= best[0] + slight:
                break
            sums = found[0].clip(0).reshape(-1, self.size).cumsum(1)
            weights = np.diff((sums / sums[:, -1:]).round(DIGITS), prepend=0).round(DIGITS).ravel()
            if (guarantee := self.answered(weights)) > best[0] + slight / 10:
                best = guarantee, weights
            if guarantee >= ceiling - 10 * slight or self.stop():
                break
        return best


def _annealed(
    game: Game, profile: Profile, player: int, steps: list[Steps], size: int, seconds: float
) -> Strategy:
    """At most ``size`` plans for each state."""

    def spent() -> float:
        return (now() - began) / seconds

    began = now()
    annealer = _Annealer(game, profile, player, steps, size, lambda: spent() > 1.2)
    even, rows = np.full(len(annealer.plans), 1 / size), len(annealer.plans)
    annealer.answered(even)
    began = now()  # The first reply has loaded the compiled code, which is no part of the search.
    likeliest = (m.points[np.resize(np.argsort(-m.weights), size)] for m in profile[player])
    found, drawn = [], annealer.plans
    for run in range(RUNS + 1):
        # The equilibrium's own likeliest plans are hard to beat if it has only a few.
        best = -np.inf, drawn if run else np.vstack(list(map(Steps.nearest, steps, likeliest)))
        annealer.take(best[1])
        for move in count() if run else ():
            if (gone := max(move * RUNS / MOVES, spent() * RUNS - run + 1)) >= 1:
                break
            if (
                annealer.move(move % rows, HEAT * (1 - gone))
                and (worst := annealer.answered(even)) > best[0]
            ):
                best = worst, annealer.plans.copy()
        annealer.take(drawn := best[1])
        guarantee, weights = annealer.weighed()
        found.append((guarantee, annealer.strategy(weights)))
        if guarantee >= game.payoffs(profile)[player] - 10.0**-DIGITS * game.scale:
            break
    return max(found, key=lambda each: each[0])[1]


def short_list(
    solution: Claims, player: int, size: int, step: float | None, seconds: float
) -> ShortList:
    """The best list that is found in so many seconds, with its proven guarantee."""
    game, profile = solution.game, normalised(solution.strategies)
    if fault := unsuited(game):
        raise MixnashError(f"plans: {fault}; draw from the equilibrium with mixnash sample")
    if size * len(game.states[player]) * len(game.spaces[player]) > MOST_NUMBERS:
        raise MixnashError(
            f"at_most: the plans would hold over {MOST_NUMBERS:,} numbers; give fewer"
        )
    steps = _steps_by_state(game, player, step)
    found = _annealed(game.spiteful(player) or game, profile, player, steps, size, seconds)
    strategy = tuple(steps[0].exactly(Mixture.blend([(1, mixture)])) for mixture in found)
    proven = check_side(game, player, {player: strategy}, max(seconds, PROOF_SECONDS))
    assert proven.guarantee is not None
    # With costs, no strategy secures more than the best reply to the rival's strategy earns.
    bounds = proven.guarantee, solution.payoffs[player] + solution.regrets[player]
    if solution.value_bounds:
        low, high = solution.value_bounds
        bounds = (0.0 - high, 0.0 - low) if player else (low, high)
    return ShortList(
        game,
        player,
        np.vstack([mixture.points for mixture in strategy]),
        np.concatenate([mixture.weights for mixture in strategy]),
        tuple(state for state, mixture in enumerate(strategy) for _ in mixture.weights),
        float(steps[0].step),
        proven.guarantee,
        proven.certified,
        bounds,
    )


def unsuited(game: Game) -> str | None:
    """Why a game has no short lists, or None if it has."""
    if not game.spiteful(0):
        return "a list has a guarantee only in a two-player zero-sum game"
    if not game.summable:
        return "a list is for a game without stages, constraints or continuous types"
    return None
