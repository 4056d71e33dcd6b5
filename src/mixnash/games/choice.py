"""The class that suits a game whose strategies are rules."""

from mixnash.games.priors import integral, priors_by_name, read_priors
from mixnash.games.scripted import GameOfRules, Source
from mixnash.model.formulas import read_payoffs
from mixnash.model.keys import FormulaKeys
from mixnash.model.laws import Laws
from mixnash.model.script import PayoffReader, read_script


def game_of_rules(rules: FormulaKeys, source: Source) -> GameOfRules:
    functions = source.functions
    read: PayoffReader = (
        functions.read if functions else lambda _, scopes: read_payoffs(rules, scopes)
    )
    is_interim = rules.is_at_once and (rules.has_draws or not rules.is_staged)
    if is_interim or rules.has_draws:
        laws = Laws(rules, integral)
        script = read_script(rules, [None] * len(rules.players), read, laws)
        if is_interim:
            from mixnash.games.interim import InterimGame  # Each class needs many modules.

            return InterimGame(script, source, laws)
        named = priors_by_name(laws, rules.parameters, functions=bool(functions))
    else:
        priors, proven = read_priors(rules.players, rules.parameters, functions=bool(functions))
        script = read_script(rules, priors, read)
        named = {
            pair[0].name: (pair[0], pair[1]) for pair in zip(priors, proven, strict=True) if pair[0]
        }
    from mixnash.games.private import PrivateGame
    from mixnash.games.staged import StagedGame

    return StagedGame(script, source) if script.is_public else PrivateGame(script, source, named)
