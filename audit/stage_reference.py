"""A nested search in a game in stages: it writes the whole tree out, and solves it backward.

Payoffs, ends, constraints and who knows what come from the keys, by Python's ``eval``. Only the
rules are asked through mixnash, since they are what is being judged.
"""

from itertools import pairwise, product
from types import SimpleNamespace

import numpy as np

LANGUAGE = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "tanh", "sign")}
LANGUAGE |= {"min": np.minimum, "max": np.maximum}
LANGUAGE["mean"] = lambda members: members[0] + (members - members[0]).mean(0)  # Exact if all tie.

MOST_LINES = 1_500_000


class TooLarge(Exception):
    """The tree has more than ``MOST_LINES`` lines."""


def taken(lines, rows):
    """Some of the lines. Each entry of ``lines`` has the lines along its last axis."""
    if len(rows) > MOST_LINES:
        raise TooLarge
    return {key: each[..., rows] for key, each in lines.items()}


class Tree:
    """``marks`` has further values to try for some actions."""

    def __init__(self, keys, game, profile, points, marks):
        self.keys, self.game, self.points, self.marks = keys, game, points, marks
        self.players, self.stages, timeline = keys["players"], keys["stages"], game.timeline
        self.owners = {
            name: table
            for table, player in enumerate(self.players)
            for name in (*player["actions"], *player.get("types", ()))
        }
        self.rules = [{} for _ in self.stages]
        """For each stage, the rule of each table and member."""
        for table, (mixture,) in enumerate(profile):
            for (stage, _), rule in zip(timeline.turns_of(table), mixture.rules, strict=True):
                member = sum(seat[0] == table for seat in self.rules[stage])
                self.rules[stage][table, member] = rule
            for rules, member in product(self.rules, range(self.size(table))):
                if (table, 0) in rules:
                    rules.setdefault((table, member), rules[table, 0])

    def size(self, table):
        return self.players[table].get("count", 1)

    def deviators(self, table):
        """The seats of a table. Where one rule serves all members, the first stands for them."""
        rules = next(each for each in self.rules if (table, 0) in each)
        seats = [(table, member) for member in range(self.size(table))]
        return seats[:1] if rules[seats[0]] is rules[seats[-1]] else seats

    def value(self, text, lines, seat=(None, 0)):
        names, others = {}, SimpleNamespace()
        for name, table in self.owners.items():
            mine = table == seat[0]
            names[name] = (
                lines[name][seat[1] * mine] if mine or self.size(table) == 1 else lines[name]
            )
            setattr(others, name, np.delete(lines[name], seat[1] * mine, 0))
        text = str(text).replace("(u > v)", "1.0*(u > v)")
        return eval(text, {**LANGUAGE, **names, "others": others}) + 0.0 * lines["chance"]

    def start(self):
        """The draws of the types. A continuous one is its mean on each cell of all the rules."""
        lines = {name: np.zeros((self.size(table), 1)) for name, table in self.owners.items()}
        lines |= {"chance": np.ones(1), "open": np.ones(1, bool), "root": np.zeros(1, int)}
        lines["fits"] = np.ones(1, bool)
        kinds = {n: kind for player in self.players for n, kind in player.get("types", {}).items()}
        knots = {0, 1 / 3, 2 / 3, 1}
        for rule in (rule for rules in self.rules for rule in rules.values()):
            for k in (k for k, name in enumerate(rule.reads) if name in kinds):
                normals, offsets = rule.partition[:2]
                knots |= {*(offsets * normals[:, k]).clip(0, 1).tolist()}
        low, high = np.array(list(pairwise(sorted(knots)))).T
        for name, kind in kinds.items():
            values, chances = (low + high) / 2, high - low
            if "cdf" in kind:
                chances = high**2 - low**2
                values = 2 / 3 * (high**2 + high * low + low**2) / (high + low)
            elif "values" in kind:
                values = kind["values"]
                chances = kind.get("probabilities", [1 / len(values)] * len(values))
            count = len(lines["chance"])
            lines = taken(lines, np.arange(count).repeat(len(values)))
            lines[name][0] = np.tile(values, count)
            lines["chance"] = lines["chance"] * np.tile(chances, count)
        return lines

    def named(self, lines):
        """The lines under the names that rules use, and as the variables of mixnash."""
        named = {}
        for name in self.owners:
            named |= {f"{name}[{k}]": row for k, row in enumerate(lines[name], 1)}
            named |= {name: lines[name][0], f"others.{name}": lines[name][-1]}
        return named, {v: named.get(q.name) for v, q in self.game.timeline.quantities.items()}

    def reads(self, stage, rule, lines):
        """The numbers that a rule reads, one row for each line."""
        named, play = self.named(lines)
        if not named.keys() >= set(rule.reads):
            for earlier in range(stage):
                self.game.playout.settled(earlier, play)
            return self.game.playout.features(stage, play, lines["chance"].shape)
        return np.array([named[name] for name in rule.reads]).reshape(-1, len(lines["chance"])).T

    def meant(self, stage, member, name, asked, lines):
        """With private information, a rule means its action clipped to the constraints."""
        if self.game.script.is_public:
            return asked
        moves = [move for move in self.game.timeline.stages[stage].moves if move.name == name]
        move = moves[member % len(moves)]
        return self.game.playout.legal(move, asked, self.named(lines)[1])

    def move(self, lines, seat, name, asked):
        """Play the action that is nearest to the one asked for. Returns whether there is one."""
        form = self.players[seat[0]]["actions"][name]
        made = self.value(form.get("when", 1), lines, seat) > 0
        if values := form.get("values"):
            low, high = values[0], values[-1]
            action = np.take(values, np.abs(np.subtract.outer(asked, values)).argmin(-1))
        else:
            low, high = (self.value(end, lines, seat) for end in form["range"])
            action = np.minimum(np.maximum(asked, low), high)
        lines[name][seat[1]] = np.where(made, action, low)
        lines["fits"] &= ~made | (low <= high)
        return ~made | (low <= high)

    def options(self, seat, name):
        form = self.players[seat[0]]["actions"][name]
        return form.get("values") or [*np.linspace(0, 1, self.points), *self.marks.get(name, ())]

    def played(self, lines, stage, free=None):
        """The lines after a stage. The seat ``free`` tries every option."""
        for seat, rule in self.rules[stage].items():
            names, count = [name[0] for name in rule.actions], len(lines["chance"])
            if seat == free:
                plans = np.array(list(product(*(self.options(seat, name) for name in names))))
                lines = taken(lines, np.arange(count).repeat(len(plans)))
                asked = np.tile(plans, (count, 1))
                lines[stage] = np.tile(np.arange(len(plans)), count)
            else:
                chances, actions, _ = rule.at(self.reads(stage, rule, lines))
                lines = lines | {"open": lines["open"] & chances.any(0)}
                chances[0] += ~chances.any(0)
                slots, rows = np.nonzero(chances)
                lines, asked = taken(lines, rows), actions[slots, rows]
                lines["chance"] *= chances[slots, rows]
            for name, column in zip(names, asked.T, strict=True):
                action = column if seat == free else self.meant(stage, seat[1], name, column, lines)
                lines["open"] &= self.move(lines, seat, name, action) | (seat != free)
        return self.spend(lines, stage, free)

    def spend(self, lines, stage, free):
        """Give the rest of each budget to the action that no rule chooses."""
        for seat, rule in self.rules[stage].items():
            player, chosen = self.players[seat[0]], [name[0] for name in rule.actions]
            for name in (
                n for n in player["actions"] if n in self.stages[stage] and n not in chosen
            ):
                spent = sum(lines[other][seat[1]] for other in player["actions"] if other != name)
                lines[name][seat[1]] = (left := player["budget"] - spent).clip(0, 1)
                lines["open"] &= ((left >= 0) & (left <= 1)) | (seat != free)
        return lines

    def finished(self, lines, first, free=None):
        for stage in range(first, len(self.stages)):
            lines = self.played(lines, stage, free)
        return lines

    def excess(self, lines, seat):
        """By what share of its sides the worst of a seat's constraints is broken in each line."""
        found = np.full(len(lines["chance"]), -np.inf)
        if budget := self.players[seat[0]].get("budget"):
            spent = sum(lines[name][seat[1]] for name in self.players[seat[0]]["actions"])
            found = np.abs(spent - budget) - 1e-12
        for texts, reader in (self.players[seat[0]], seat), (self.keys, (None, 0)):
            for text in texts.get("constraints", ()):
                sides = text.split("<=") if "<=" in text else text.split(">=")[::-1]
                small, large = (self.value(side.strip(), lines, reader) for side in sides)
                found = np.maximum(found, (small - large) / (1 + np.abs(large)))
        return found

    def earned(self, lines, first, seat):
        """What the rules pay after each root, or infinity where they do not act."""
        ends = self.finished(lines, first)
        paid = self.value(self.players[seat[0]]["payoff"], ends, seat)
        return np.bincount(ends["root"], ends["chance"] * np.where(ends["open"], paid, np.inf))

    def best(self, lines, first, seat):
        """What the best whole plan pays after each root."""
        ends, player = self.finished(lines, first, seat), self.players[seat[0]]
        feasible = ends["open"] & (self.excess(ends, seat) <= 0)
        if not self.game.script.is_public:
            # No cell is closed there, so a rival who has no feasible action is found this way.
            for rival in {rival for rules in self.rules for rival in rules}:
                feasible &= (self.excess(ends, rival) <= 1e-12) & ends["fits"]
        worth = ends["chance"] * np.where(
            feasible, self.value(player["payoff"], ends, seat), -np.inf
        )
        for stage in (s for s in reversed(range(first, len(self.stages))) if seat in self.rules[s]):
            known = [ends["root"], *(ends[k] for k in range(first, stage) if seat in self.rules[k])]
            known += [ends[name][seat[1]] for name in player.get("types", ())]
            for name in (name for names in self.stages[:stage] for name in names):
                known += [*ends[name]] if name in player.get("sees", name) else []
            sets = np.zeros(len(worth), int)
            for column in known:
                sets = np.unique(
                    sets * len(worth) + np.unique(column, return_inverse=True)[1],
                    return_inverse=True,
                )[1]
            totals = np.zeros((sets.max() + 1, ends[stage].max() + 1))
            np.add.at(totals, (sets, ends[stage]), worth)
            kept = np.flatnonzero(totals.argmax(1)[sets] == ends[stage])
            ends, worth = taken(ends, kept), worth[kept]
        return np.bincount(ends["root"], worth)

    def histories(self, stage, count, rng):
        """Random histories before a stage. A large group's later members all play alike."""
        lines = taken(self.start(), np.zeros(count, int))
        lines["root"] = np.arange(count)
        for earlier, rules in enumerate(self.rules[:stage]):
            for seat, rule in rules.items():
                for name in (name[0] for name in rule.actions):
                    asked = lines[name][1] if seat[1] > 1 else rng.uniform(-0.1, 1.1, count)
                    lines["open"] &= self.move(lines, seat, name, asked)
            self.spend(lines, earlier, None)
        return lines
