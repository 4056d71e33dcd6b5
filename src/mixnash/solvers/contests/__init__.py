"""Methods for the Blotto games that are not duels. Each uses the sum over battlefields."""

from collections.abc import Callable, Iterator

from mixnash.core.game import Game
from mixnash.games.blotto.game import Blotto
from mixnash.solvers.run import Iterate, Run


def dedicated(game: Game) -> Callable[[Run], Iterator[Iterate]] | None:
    """The method made for ``game``, if there is one. Only the one chosen is imported."""
    if not isinstance(game, Blotto) or game.is_duel:
        return None
    if game.rules.contest == "lottery":
        from mixnash.solvers.contests.proportional import proportional_response

        return proportional_response
    if game.rules.contest == "linear":
        from mixnash.solvers.contests.marginal_oracle import marginal_oracle

        return marginal_oracle
    from mixnash.solvers.contests.population import multiplicative_weights

    return multiplicative_weights
