"""Backward induction with rules that are polynomials on cells."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile
from mixnash.core.regret import assess
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.plans import PlanEvaluator, Witness
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run, built
from mixnash.methods.stages.equilibria import equilibria, gains
from mixnash.methods.stages.fitting import Aim, Fitter
from mixnash.methods.stages.mixing import Mixer
from mixnash.methods.stages.opening import mixed_opening
from mixnash.methods.stages.pieces import Piece, overlaid, pieces_of, rules_of, tree_of
from mixnash.methods.stages.regions import CellShape

SHARE = 1 / 4
"""A fit may let a mover gain this share of the target, since a proof and other turns add to it."""

PRECISE = 1e-9
"""The error of a rule near the path of play, and everywhere if it has just one real feature. The
slopes of later rules decide earlier actions, which are then good to about 1e-7."""

LENSES = (1 / 6, 1 / 24, 1 / 96)
"""Half the widths of the cells around the path of play, as shares of the features' ranges."""

MOST_PATHS = 4
"""If earlier movers mix, this many of the likeliest histories get such cells."""

PLACES = 7
"""An action of the first stage is rounded to this many digits if that costs nothing."""

SKETCH_ROUNDS = 2
"""The rounds of best replies in the first stage of the first, coarse answer."""

PATIENCE = 3
"""The method ends after this many rounds in a row that do not lower epsilon."""

STRICTER = 4
"""All rules are fitted afresh if a default target turns out to be this many times stricter."""


def backward_induction(run: Run, plans: PlanEvaluator) -> Iterator[Iterate]:
    """Solve the last stage first. Then refit the cells in which a mover is still found to gain."""

    def iterate(iteration: int, profile: Profile, draft: bool) -> Iterate:
        found = assess(run.game, profile, run.search(iteration))
        return Iterate(iteration, found, built(profile), draft=draft)

    if not run.start and (sketch := _Induction(run, plans).sketch()):
        yield iterate(run.iteration, sketch, True)
    induction, patience = _Induction(run, plans), Patience(PATIENCE, grows=False)
    witnesses: list[Witness] = []
    for iteration in count(run.iteration + 1):
        induction.improve(witnesses)
        profile = plans.profile(induction.rules)
        yield (last := iterate(iteration, profile, not induction.is_finished))
        witnesses = [each for each in plans.witnesses(profile) if each.gain > induction.tolerance]
        if run.stop():
            return
        if not last.draft and (patience.exhausted(run.epsilon(last.assessment)) or not witnesses):
            return


class _Induction:
    def __init__(self, run: Run, plans: PlanEvaluator):
        self.run, self.plans, self.stages = run, plans, plans.timeline.stages
        self.rules: list[list[Rule]] = [[] for _ in self.stages]
        self.trees: dict[int, Piece] = {}
        self.pending: dict[int, list[Piece]] = {}
        """For each stage, the cells that there was no time to finish."""
        self.fitted_to = self.tolerance
        self.first: Floats | None = None
        """The actions of the first stage."""
        if run.start:
            self.first = plans.played(plans.rules(run.start), 0)[1][:, :1]
        elif run.options.seed:
            games = self._games(0, np.zeros((1, 0)))
            self.first = run.rng(0).uniform(games.low, games.high)

    @property
    def tolerance(self) -> float:
        """The most that a fit may let a mover gain, as a share of their scale."""
        return max(SHARE * float((self.run.targets.each / self.plans.scales).min()), PRECISE)

    @property
    def is_finished(self) -> bool:
        return not any(self.pending.values())

    def sketch(self) -> Profile | None:
        """Pure rules with no cuts, as an answer in case time runs out. None if they leave no
        feasible play."""
        for number in range(len(self.stages) - 1, 0, -1):
            cells = self._planted(number)
            self._fitter(number, lambda: True).fit(cells, self._aim(number))
            self._store(number)
        games = self._games(0, np.zeros((1, 0)))
        actions, closed, _ = equilibria(games, self.first, self.run.stop, SKETCH_ROUNDS)
        self._play_first(games, actions)
        return None if closed[0] else self.plans.profile(self.rules)

    def improve(self, witnesses: list[Witness]) -> None:
        if afresh := self.tolerance * STRICTER < self.fitted_to:
            self.fitted_to = self.tolerance
        for number in range(len(self.stages) - 1, 0, -1):
            left = self.pending.pop(number, [])
            if afresh or number not in self.trees:
                cells = self._planted(number)
            else:
                own = [each for each in witnesses if each.stage == number]
                cells = list(dict.fromkeys(left + self._witnessed(number, own)))
            self._fit(number, cells, self._aim(number))
            # Earlier rules were fitted to a stage that was unfinished.
            afresh |= bool(left)
        starts = [each.actions[:, None] for each in witnesses if each.stage == 0]
        self._open(starts[0] if starts else self.first)
        for radius in LENSES:
            if self.is_finished and not self.run.stop() and self._focus(radius):
                self._open(self.first)

    def _planted(self, number: int) -> list[Piece]:
        """Start a stage's tree, and return its cells."""
        features = [each.quantity for each in self.stages[number].features]
        axes = [each.values or (each.low, each.high) for each in features]
        self.trees[number] = tree_of(axes, [bool(each.values) for each in features])
        return [piece for piece in pieces_of(self.trees[number]) if not piece.parts]

    def _fitter(self, number: int, stop: Callable[[], bool]) -> Fitter:
        return Fitter(partial(self._games, number), 2 * self.trees[number].region.radii, stop)

    def _halfway(self) -> Callable[[], bool]:
        """When a fit must stop, since the earlier stages need time too."""
        return self.run.halfway() if self.run.halfway else self.run.stop

    def _games(self, number: int, points: Floats) -> Subgames:
        return Subgames(self.plans.playout, number, points, self.rules, self.plans.scales)

    def _aim(self, number: int) -> Aim:
        if sum(not each.quantity.values for each in self.stages[number].features) <= 1:
            return Aim(
                min(self.tolerance, 10 * PRECISE) if number > 1 else self.tolerance / 4, PRECISE
            )
        # Where cells meet, a rule jumps by its error, and a mover of a middle stage can exploit
        # that.
        return Aim(self.tolerance, self.tolerance / 4 if number > 1 else np.inf)

    def _witnessed(self, number: int, witnesses: list[Witness]) -> list[Piece]:
        cells = [self.trees[number].cell_of(each.history) for each in witnesses]
        for cell, each in zip(cells, witnesses, strict=True):
            cell.witnesses.append((each.history, each.actions))
        return list(dict.fromkeys(cells))

    def _fit(self, number: int, cells: list[Piece], aim: Aim) -> None:
        games_at, spans = partial(self._games, number), 2 * self.trees[number].region.radii
        fitter = self._fitter(number, self._halfway())
        mixed = [cell for cell in cells if cell.fit and cell.fit.blends]
        pure = [cell for cell in cells if not (cell.fit and cell.fit.blends)]
        self.pending[number] = fitter.fit(pure, aim)
        if mixed := mixed + fitter.unsettled:
            aim = aim._replace(gain=min(aim.gain, 10 * aim.error))
            Mixer(games_at, partial(self._gains, number), spans, self._halfway()).fit(mixed, aim)
        self._store(number)

    def _gains(self, number: int, points: Floats) -> Floats:
        """The most that a mover of a stage gains after each history, by the cells' current fits."""
        self._store(number)
        turns = range(len(self.rules[number]))
        found = [self.plans.gain(self.rules, number, turn, points) for turn in turns]
        return np.asarray(np.max([[each.gain for each in own] for own in found], 0))

    def _store(self, number: int) -> None:
        stage, tree = self.stages[number], self.trees[number]
        turns = [[move.name for move in turn.moves] for turn in stage.turns]
        self.rules[number] = list(rules_of(tree, [f.quantity.name for f in stage.features], turns))

    def _open(self, start: Floats | None) -> None:
        """Solve the first stage."""
        games = self._games(0, np.zeros((1, 0)))
        actions, closed, gained = equilibria(games, start, self.run.stop)
        if closed[0] and self.is_finished:
            self.plans.refuse_as_infeasible()
        sizes = np.maximum(np.abs(games.low), np.abs(games.high)).clip(1e-100)
        places = PLACES - np.ceil(np.log10(sizes[:, 0])).astype(int)
        rounded = games.legal(
            np.reshape(list(map(round, actions[:, 0].tolist(), places.tolist())), actions.shape)
        )
        near = (np.abs(rounded - actions) < 20 * PRECISE * sizes).all()
        if near and gains(games, rounded, actions).max() <= gained[0] + PRECISE:
            actions = rounded
        self._play_first(games, actions)
        if gained[0] > self.tolerance / SHARE and games.may_mix and not self.run.stop():
            pure = self.rules[0]
            self.rules[0] = mixed_opening(
                games, self.tolerance, self.run.options.seed, self.run.stop
            )
            turns, start = range(len(pure)), np.zeros((1, 0))
            if max(self.plans.gain(self.rules, 0, k, start)[0].gain for k in turns) >= gained[0]:
                self.rules[0] = pure

    def _play_first(self, games: Subgames, actions: Floats) -> None:
        self.first = actions
        self.rules[0] = [
            Rule.constant((), [move.name for move in turn.moves], np.ones(1), actions[columns].T)
            for turn, columns in zip(games.stage.turns, games.columns, strict=True)
        ]

    def _focus(self, radius: float) -> bool:
        """Lay a finer cell over the path of play wherever a rule is not precise there."""
        changed = False
        for number in range(len(self.stages) - 1, 0, -1):
            # Densities are costly to fit again, so they get only the narrowest cell.
            if radius > LENSES[-1] and any(rule.ends is not None for rule in self.rules[number]):
                continue
            for point in self.plans.played(self.rules, number)[0][:MOST_PATHS]:
                tree = self.trees[number]
                cell = tree.cell_of(point)
                rough = cell.error > PRECISE / 10 or cell.region.walls
                if cell.region.dimensions > 1 and (changed or rough):
                    reach = 2 * radius * tree.region.radii * (cell.region.radii > 0)
                    ends = tree.region.vertices.min(0), tree.region.vertices.max(0)
                    box = CellShape.box((point - reach).clip(*ends), (point + reach).clip(*ends))
                    self.trees[number] = overlaid(tree, lens := Piece(box, cell.fit))
                    self._fit(number, [lens], Aim(self.tolerance * radius, np.inf, extra_degree=1))
                    changed = True
        return changed
