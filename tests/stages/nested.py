"""A slow, plain reference for games in stages: it plays stored rules out, one history at a time."""

import math
from itertools import product

import numpy as np

LANGUAGE = {
    name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "erf")
}


def value(formula, play):
    return eval(str(formula).replace("^", "**"), dict(LANGUAGE), play)


def terms_of(table, row, point):
    scaled = (np.array(point) - table["centres"][row]) / table["radii"][row]
    return np.array([math.prod(scaled**powers) for powers in np.array(table["powers"])])


def asked(rule, play):
    """What a pure rule, as a solution file stores it, asks for; None where nothing is feasible."""
    point, place = [value(name, play) for name in rule["reads"]], 0 if rule["offsets"] else -1
    while place >= 0:
        height = np.dot(rule["normals"][place], point)
        if "curves" in rule and not any(rule["normals"][place]):
            height = terms_of(rule["curves"], place, point) @ rule["curves"]["coefficients"][place]
        place = rule["branches"][place][int(height > rule["offsets"][place])]
    cell = -1 - place
    if rule["starts"][cell] == rule["starts"][cell + 1]:
        return None
    actions = terms_of(rule, cell, point) @ np.array(rule["coefficients"][rule["starts"][cell]])
    return dict(zip(rule["actions"], actions, strict=True))


class Reference:
    """For games of single players whose actions are intervals or lists of values."""

    def __init__(self, keys, strategies):
        self.keys, self.stages = keys, keys["stages"]
        self.forms = {name: form for p in keys["players"] for name, form in p["actions"].items()}
        self.rules = [rule.to_dict() for (mixture,) in strategies for rule in mixture.rules]

    def options(self, name, play, points):
        form = self.forms[name]
        if isinstance(form, dict):
            return form["values"]
        return np.linspace(*(value(end, play) for end in form), points).tolist()

    def finish(self, stage, play):
        """The whole play, in which the rules choose whatever ``play`` leaves open."""
        for names in self.stages[stage:]:
            moves = {}
            for rule in (rule for rule in self.rules if rule["actions"][0] in names):
                if (wanted := asked(rule, play)) is None:
                    return None
                for name, x in wanted.items():
                    ends = self.options(name, play, 2)
                    discrete = isinstance(self.forms[name], dict)
                    moves[name] = (
                        min(ends, key=lambda v, x=x: abs(v - x))
                        if discrete
                        else min(max(x, ends[0]), ends[1])
                    )
            play = moves | play
        return play

    def payoff(self, player, play):
        keys = self.keys["players"][player]
        if play is None or not all(value(text, play) for text in keys.get("constraints", ())):
            return -math.inf
        return value(keys["payoff"], play)

    def gain(self, player, stage, history, points):
        """The most that a player gains by changing one turn after a history."""
        own = [
            name for name in self.stages[stage] if name in self.keys["players"][player]["actions"]
        ]
        if not own or (played := self.finish(stage, history)) is None:
            return 0.0
        tried = product(*(self.options(name, history, points) for name in own))
        plays = (self.finish(stage, history | dict(zip(own, each, strict=True))) for each in tried)
        return max(self.payoff(player, play) for play in plays) - value(
            self.keys["players"][player]["payoff"], played
        )

    def histories(self, stage, count, rng):
        for _ in range(count):
            play = {}
            for names in self.stages[:stage]:
                play |= {
                    name: float(rng.choice(self.options(name, play, rng.choice([2, 5, 997]))))
                    for name in names
                }
            yield play

    def worst(self, histories=12, points=41):
        """The largest gain that is found after any history."""
        rng, players = np.random.default_rng(0), range(len(self.keys["players"]))
        return max(
            self.gain(player, stage, history, points)
            for stage in range(len(self.stages))
            for history in self.histories(stage, histories if stage else 1, rng)
            for player in players
        )
