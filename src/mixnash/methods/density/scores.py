"""The method ``score-lines``: densities in a game in which players choose several actions.

``density`` solves the game along a few lines (reductions/scores.py). A best response in the whole
game then gives the next line, as in double oracle.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.cores import one_thread
from mixnash.core.errors import MixnashError
from mixnash.core.mixture import Profile
from mixnash.core.regret import assess
from mixnash.core.space import Space
from mixnash.evaluate.search.climb import Objective, search
from mixnash.games.formula import FormulaGame
from mixnash.methods.density.method import refinements
from mixnash.methods.patience import Patience
from mixnash.methods.problems import ScoredGame
from mixnash.methods.run import Iterate, Run, built
from mixnash.methods.targets import Targets
from mixnash.reductions.scores import ScorePaths

MOST_LINES, UNUSED = 3, 1e-3
"""The most lines of one state, and the chance below which a line is dropped."""

PATIENCE, MOST_ROUNDS, MESHES = 3, 12, 3
"""Stop after so many rounds without progress, or in all. Each tries at most so many meshes."""

FINER, ROUGH = 1 / 5, 1 / 100
"""The stand-in aims at the first share of the target, which leaves the rest for the proof. While
the lines are still wrong it aims at the second share of the last epsilon."""


CLOSE = 1e-3
"""Lines within this share of the intervals are taken for one."""

AFFORDABLE, FLAT = 20_000, 1e-10
"""The actions that the search for a line may try, and the share of the scale that it ignores."""


def score_lines(run: Run, problem: ScoredGame) -> Iterator[Iterate]:
    game, numbers = problem.game, count(run.iteration)
    start = run.start or game.tidy(run.first_profile())
    found = assess(game, start, run.search(run.iteration))
    yield Iterate(next(numbers), run.confirm(found, built(start)), built(start))
    profile, patience = start, Patience(PATIENCE - 1, grows=False)
    used = [[reply.action[None] for reply in own] for own in found.responses]
    path = ScorePaths(game.model, problem.formulas, problem.scores, used)
    stop = run.halfway() if run.halfway and run.options.method == "auto" else run.stop
    for turn in range(MOST_ROUNDS):
        bases = [
            [_next_lines(run, path, profile, t, s, x if turn else x[:0]) for s, x in enumerate(own)]
            for t, own in enumerate(used)
        ]
        path = ScorePaths(game.model, problem.formulas, problem.scores, bases)
        target = max(FINER * run.target, ROUGH * found.epsilon * (not turn))
        if stop() or not (solved := _solved(replace(run, stop=stop), game, path, target)):
            return
        profile, used = game.settled(path.lifted(solved)), path.used(solved, UNUSED)
        found = run.assess(profile, run.iteration)
        yield Iterate(next(numbers), found, built(profile), final=found.certified)
        if patience.exhausted(found.epsilon):
            return


def _solved(run: Run, whole: FormulaGame, path: ScorePaths, target: float) -> Profile | None:
    """The best strategies of the stand-in that a few meshes give."""
    players = [
        {"actions": {f"place_{table}_": borders[[0, -1]].tolist()}, "payoff": 0}
        | keys.model_dump(include={"count", "types"}, exclude_defaults=True)
        for table, (keys, borders) in enumerate(zip(whole.model.keys, path.borders, strict=True))
    ]
    try:
        game = FormulaGame(players)
        game.take_payoffs(path.payoffs(game.model.roster, whole.scale))
    except MixnashError:
        return None
    options = run.options.model_copy(update={"epsilon": target})
    inner, best = replace(run, game=game, options=options, targets=Targets(game, options)), None
    with one_thread(), np.errstate(all="ignore"):
        for latest in islice(refinements(inner, game.lines), MESHES) if game.scale else ():
            best = min(best or latest, latest, key=lambda each: each.cheap.epsilon)
            if best.cheap.epsilon <= target:
                break
    return best.profile if best else None


def _next_lines(
    run: Run, path: ScorePaths, profile: Profile, table: int, state: int, used: Floats
) -> Floats:
    """The lines that were used, with one through the best response in place of those it beats."""
    game, axis, own = run.game, path.scores[table].axis, profile[table][state]
    space, middles = game.spaces[table], (own.points + own.far_ends) / 2

    def played(scored: Floats) -> Floats:
        """The actions for rows that hold the score on their axis."""
        actions = game.held(table, state, scored)
        actions[:, axis] = scored[:, axis] - path.shift(table, state, actions)
        return game.held(table, state, actions)

    def heights(scored: Floats) -> Floats:
        return game.earnings(table, state, profile, played(scored))

    # A search in the actions themselves would stall on the ridge along which the score is fixed.
    middles[:, axis] += path.shift(table, state, middles)
    lower, upper = space.lower.copy(), space.upper.copy()
    lower[axis], upper[axis] = path.borders[table][:2]
    objective = Objective(Space(space.names, lower, upper), heights, AFFORDABLE, middles)
    (best, *_), (height, *_) = search(objective, FLAT * game.scale, run.rng(0), run.stop)
    if len(used) and height <= heights(middles).max() + FINER * run.target / 4:
        return used
    kept = []
    for base in used:
        rows = middles[np.delete(middles == base, axis, 1).all(1)]
        moved = np.where(np.arange(len(space)) == axis, rows, best)
        rises = np.diff([heights(rows), heights((rows + moved) / 2), heights(moved)], axis=0)
        # A line on the far side of a jump may be needed again, however bad it is now.
        jumps = np.count_nonzero((np.abs(rises) > FLAT * game.scale).any(1)) == 1
        is_close = np.delete(np.abs(best - base) <= CLOSE * (upper - lower), axis).all()
        is_needed = jumps or (rises.sum(0) < -FLAT * game.scale).any()
        kept += [base] * bool(is_needed and not is_close)
    return np.vstack([*kept, played(best[None])])[-MOST_LINES:]
