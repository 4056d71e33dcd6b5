"""A short search for the pure equilibria of a game without types, from many starts at once."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.regret import assess
from mixnash.core.response import Effort
from mixnash.evaluate.search.geometry import directions, project, scatter, shares_of
from mixnash.games.pointwise import PointwiseGame
from mixnash.methods.double_oracle.stationary import stationary
from mixnash.methods.pure.dominance import menus_of
from mixnash.wording import words

SHARES = (1 / 2, 1 / 4, 3 / 4, 0, 1)
"""The first starts put every number at one of these shares of its interval."""

STARTS, SWEEPS = 24, 14
"""The starts in all, and the rounds in which each player moves towards a best reply."""

ZOOMS, OFFSETS = 3, np.arange(1, 5) / 4
"""A reply from the menu is refined so many times, each by these shares of the last spacing."""

NEAR, APART = 0.01, 0.03
"""A start has settled if the replies are within the first share of it. Profiles that differ by less
than the second share in each number are tried only once."""

SEEDS, MOST_SMOOTH = 4, 8
"""Newton's method, which also finds unstable equilibria, is tried from so many starts, if a profile
has at most the second number of entries."""

EXACT = 1e-9
"""A profile is an equilibrium if no search finds this share of the scale to gain."""

SHOVE = 0.02
"""An equilibrium is stable if best replies do not carry play away after a shove of this share."""

Batch = list[Floats]
"""For each player, an action in each of some profiles, (profiles, numbers)."""


class PureSearch:
    def __init__(self, game: PointwiseGame, stop: Callable[[], bool], seed: int = 0):
        self.game, self.stop, self.rng = game, stop, np.random.default_rng(seed)
        self.menus = menus_of(game, np.random.default_rng(0))
        self.has_jumps = game.points.sees_jumps and any(
            map(game.points.jumps, range(len(game.players)))
        )

    def equilibria(self, known: Sequence[Profile], effort: int = 1) -> Iterator[Profile]:
        """Yield those that are far from the ``known`` ones. ``effort`` multiplies the starts."""
        game, first, count = self.game, known[0], STARTS * effort
        tried = [self._place(_batch(each))[0] for each in known if is_pure(each)]
        starts = []
        for space, menu, mean in zip(game.spaces, self.menus.actions, _batch(first), strict=True):
            plain = space.lower + np.array(SHARES)[:, None] * (space.upper - space.lower)
            drawn = (
                self.rng.choice(menu, count) if self.has_jumps else scatter(space, count, self.rng)
            )
            starts.append(project(space, np.vstack([mean, plain, drawn])[:count]))
        ends, misses = self._settled(starts, SWEEPS)
        leads = [(ends, row) for row in np.flatnonzero(misses < NEAR).tolist()]
        if not self.has_jumps and sum(map(len, game.spaces)) <= MOST_SMOOTH:
            nearest = np.argsort(self._settled(starts, 1)[1], kind="stable")[: SEEDS * effort]
            leads += [(starts, row) for row in [0, 1] * (not is_pure(first)) + list(nearest)]
        if is_pure(first) and (mended := self._undominated(first)):
            yield from self._confirmed(mended, [])
        for batch, row in leads:
            place = self._place(batch)[row]
            if not (self.stop() or any(np.abs(place - other).max() < APART for other in tried)):
                yield from self._confirmed(tuple((Mixture.pure(x[row]),) for x in batch), tried)
                tried.append(place)

    def is_dominated(self, profile: Profile) -> bool:
        return is_pure(profile) and self._undominated(profile) is not None

    def is_stable(self, profile: Profile) -> bool:
        centre, shoved = _batch(profile), []
        for space, action in zip(self.game.spaces, centre, strict=True):
            ways = np.vstack(
                [np.outer([1, -1], np.ones(len(space))), self.rng.uniform(-1, 1, (4, len(space)))]
            )
            shoved.append(project(space, action + SHOVE * ways * (space.upper - space.lower)))
        ends, _ = self._settled(shoved, SWEEPS)
        return bool(np.abs(self._place(ends) - self._place(centre)).max() < 2 * SHOVE)

    def _undominated(self, profile: Profile) -> Profile | None:
        """The profile with each dominated action replaced, or None if it has none."""
        batch = _batch(profile)
        better = [self.menus.dominator(player, x[0]) for player, x in enumerate(batch)]
        for player, action in enumerate(better):  # It must do as well in this very profile.
            if action is not None:
                both = np.array([[batch[player][0], action]])
                before, after = self.game.points.against_pure(player, both, batch)[0]
                better[player] = action if after >= before - EXACT * self.game.scale else None
        if all(action is None for action in better):
            return None
        return tuple(
            own if x is None else (Mixture.pure(x),) for own, x in zip(profile, better, strict=True)
        )

    def _confirmed(self, profile: Profile, tried: list[Floats]) -> Iterator[Profile]:
        """Yield the profile, or the stationary one near it, if that is a new equilibrium."""
        game = self.game
        for polish in (False, True)[not self.has_jumps :]:
            if not (found := stationary(game, profile, self.stop) if polish else profile):
                return
            place = self._place(_batch(found := game.tidy(found)))[0]
            if any(np.abs(place - other).max() < APART / 10 for other in tried):
                return
            if (
                assess(game, found, Effort(False, EXACT * game.scale / 10, 0, self.stop)).epsilon
                <= EXACT * game.scale
            ):
                tried.append(place)
                yield found
                return

    def _place(self, batch: Batch) -> Floats:
        return np.hstack(list(map(shares_of, self.game.spaces, batch)))

    def _settled(self, batch: Batch, sweeps: int) -> tuple[Batch, Floats]:
        """Follow best replies, with a step that is halved wherever a player turns back.

        Also return how far the last replies were from each profile.
        """
        batch, spaces = list(batch), self.game.spaces
        steps, last = [np.ones((len(x), 1)) for x in batch], [0 * x for x in batch]
        for _ in range(sweeps):
            for player, space in enumerate(spaces):
                move = self._replies(player, batch) - batch[player]
                turns: Bools = (move * last[player]).sum(1, keepdims=True) < 0
                steps[player], last[player] = (
                    steps[player] / (1 + turns * (not space.integer)),
                    move,
                )
                batch[player] = project(space, batch[player] + steps[player] * move)
            misses = np.abs(
                self._place([s.lower + x for s, x in zip(spaces, last, strict=True)])
            ).max(1)
            if misses.max() < NEAR / 4 or self.stop():
                break
        return batch, misses

    def _replies(self, player: int, batch: Batch) -> Floats:
        """A best reply in each profile. A player who can gain nothing stays."""
        space, menu, rows = (
            self.game.spaces[player],
            self.menus.actions[player],
            np.arange(len(batch[0])),
        )
        ways = (directions(space, self.rng)[:, None] * OFFSETS[:, None]).reshape(-1, len(space))
        best, reach = batch[player], 1 / len(menu) if len(space) == 1 else 1 / 4
        for zoom in range(1 + ZOOMS * (not space.integer)):
            others = (
                project(space, best[:, None] + reach * ways / 4 ** (zoom - 1))
                if zoom
                else np.tile(menu, (len(rows), 1, 1))
            )
            trials = np.concatenate([best[:, None], others], 1)
            payoffs = self.game.points.against_pure(player, trials, batch)
            best = trials[
                rows,
                (payoffs >= payoffs.max(1, keepdims=True) - EXACT * self.game.scale / 1e3).argmax(
                    1
                ),
            ]
        return best


def is_pure(profile: Profile) -> bool:
    return all(words.is_pure(mixture) for strategy in profile for mixture in strategy)


def _batch(profile: Profile) -> Batch:
    """The mean actions of one profile."""
    return [own[0].mean()[None] for own in profile]
