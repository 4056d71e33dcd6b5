"""The functions of the Python API. The command line is a thin layer over them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mixnash import examples
from mixnash.core import verification
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.schema import parse
from mixnash.core.solution import Record, Solution
from mixnash.files import solutions
from mixnash.files.checkpoints import Checkpoints, resumed
from mixnash.files.games import game_from_dict, read_game
from mixnash.files.reading import FilePath, located, read_document
from mixnash.solvers.options import Method, Options, Oracle
from mixnash.solvers.signals import catching_signals

GameLike = Game | FilePath | Mapping[str, Any]


def solve(
    game: GameLike,
    *,
    method: Method | None = None,
    epsilon: float | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    oracle: Oracle | None = None,
    sample: int | None = None,
    restarts: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    initial: Solution | Sequence[Any] | None = None,
    resume: Solution | FilePath | None = None,
    checkpoint: FilePath | None = None,
    callback: Callable[[Record], object] | None = None,
) -> Solution:
    """Find an approximate equilibrium, and prove how close it is.

    Falling short of the target is no error: read ``status``. Ctrl-C and SIGTERM end the solve,
    which then returns its best strategies with the status ``"interrupted"``.

    Parameters
    ----------
    game : Game, path of a game file, or mapping with its keys
    method : {"auto", "fictitious-play", "double-oracle", "segment-lp"}
    epsilon : float
        The target, in payoff units. By default 1e-4 of the payoff scale.
    iterations : int
        Stop after this many. Without ``epsilon``, exactly this many run.
    time_limit : float
        Seconds. By default 60, or none if ``iterations`` is given.
    seed : int
        The same seed gives the same strategies. By default 0.
    oracle : {"knapsack", "milp"}
        The Blotto best response in fictitious play.
    sample : int
        Fictitious play answers a fresh sample of this many stored strategies.
    restarts : int
        Solve this many times from different seeds, and keep the lowest epsilon.
    jobs : int
        How many cores to use. By default all.
    scheduler : str
        The address of a Dask scheduler on which to run the restarts.
    initial : Solution or sequence
        Strategies to start from: for each player an action, a Mixture, or one Mixture a state.
    resume : Solution or path
        Go on from an earlier solve of the same game, whose options are the defaults.
    checkpoint : path
        A solution file that is kept up to date during the solve and holds its result.
    callback : callable
        Gets each iteration's Record, and ends the solve by returning True.

    Examples
    --------
    >>> solve(example("paper"), method="fictitious-play", iterations=100).iterations
    100
    """
    from mixnash.solvers.driver import Hooks, drive

    game = _as_game(game)
    asked = {"method": method, "epsilon": epsilon, "iterations": iterations, "seed": seed}
    asked |= {"time_limit": time_limit, "oracle": oracle, "sample": sample}
    asked |= {"restarts": restarts, "jobs": jobs}
    asked = {name: value for name, value in asked.items() if value is not None}
    start: Solution | Profile | None = None if initial is None else _as_profile(game, initial)
    if resume is not None:
        if initial is not None:
            raise MixnashError("give initial or resume, not both")
        start, asked = resumed(game, resume, asked)
    options = parse(Options, asked)
    file = None if checkpoint is None else Checkpoints(checkpoint)

    with catching_signals() as caught:
        hooks = Hooks(caught.is_set, callback, file.update if file else None)
        if options.restarts > 1 or scheduler:
            from mixnash.studies.restarts import best_of

            solution = best_of(game, options, hooks, start, scheduler)
        else:
            solution = drive(game, options, hooks, start)
        if file:
            file.finish(solution)
    return solution


def verify(solution: Solution | FilePath) -> verification.Verification:
    """Recompute payoffs and regrets from the game and the strategies alone.

    The result is true if every claim holds; ``problems`` lists those that do not.
    """
    if not isinstance(solution, Solution):
        solution = solutions.read_claims(solution)
    return verification.verify(solution)


def load(path: FilePath, *, game: Game | None = None) -> Any:
    """The Game in a game file, or the Solution in a solution file.

    No file holds code, so the solution of a game written in Python needs that ``game``.
    """
    with located(path):
        document = read_document(path, solutions.MOST_MEGABYTES)
        if "format" not in document:
            return read_game(path)
        solution = solutions.solution_from_dict(document, game)
        solutions.check_playable(solution)
        return solution


def save(solution: Solution, path: FilePath) -> None:
    """Write a solution file, atomically."""
    solutions.write_solution(solution, path)


def example(name: str) -> Game:
    """A shipped game. ``mixnash example`` lists them."""
    return read_game(examples.path_of(name))


def _as_game(game: GameLike) -> Game:
    if isinstance(game, Game):
        return game
    return game_from_dict(game) if isinstance(game, Mapping) else read_game(game)


def _as_profile(game: Game, initial: Solution | Sequence[Any]) -> Profile:
    strategies = initial.strategies if isinstance(initial, Solution) else initial
    if len(strategies) != len(game.players):
        raise MixnashError(f"initial: give one strategy for each of {len(game.players)} players")
    profile = []
    for strategy, states in zip(strategies, game.states, strict=True):
        if isinstance(strategy, Mixture):
            profile.append((strategy,) * len(states))
        elif all(isinstance(part, Mixture) for part in strategy):
            profile.append(tuple(strategy))
        else:
            profile.append((Mixture.pure(strategy),) * len(states))
    return tuple(profile)
