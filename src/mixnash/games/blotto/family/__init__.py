"""The rest of the Blotto family: linear and lottery contests, and three or more players."""

from mixnash.games.blotto.family.contest import Contest
from mixnash.games.blotto.rules import Rules


def battle_for(rules: Rules) -> Contest:
    """The battle of any game but the two-player winner-takes-all duel."""
    # Imported one by one: the lottery needs no compiler, and so starts sooner.
    if rules.contest == "lottery":
        from mixnash.games.blotto.family.lottery import Lottery

        return Lottery(rules)
    if rules.contest == "linear":
        from mixnash.games.blotto.family.linear import Linear

        return Linear(rules)
    from mixnash.games.blotto.family.crowd import Crowd

    return Crowd(rules)
