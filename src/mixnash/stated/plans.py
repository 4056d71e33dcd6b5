"""Stated strategies as rules, in a game with stages or constraints."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.errors import MixnashError
from mixnash.core.mixture import Mixture, Profile, Strategy
from mixnash.core.rationals import exact
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.playout import Play, Playout
from mixnash.expression.lists import substituted
from mixnash.games.private import PrivateGame
from mixnash.games.scripted import ScriptedGame
from mixnash.games.staged import StagedGame
from mixnash.model.script import Move
from mixnash.reductions.stages.cast import Cast
from mixnash.reductions.stages.features import are_functions_of_features
from mixnash.reductions.stages.information import TooManyHistories
from mixnash.reductions.stages.timeline import Turn
from mixnash.reductions.stages.unfolding import timeline_of
from mixnash.stated.cells import CellWriter
from mixnash.stated.curves import masses_of
from mixnash.stated.grids import COARSER, listed_rule
from mixnash.stated.mixtures import WrittenOut, refuse_outside, refuse_ruled_out
from mixnash.stated.reading import ROUNDING, Statement, statements
from mixnash.stated.ways import Option, combined, ways_of

HISTORIES = 4096
"""The random histories after which each formula is tested for actions that cannot be played."""

DENSITY = 1e-4
"""The error allowed in a CDF. In stages a density gets only an estimate, and each segment costs."""


def rules_of(
    game: ScriptedGame, given: Mapping[str, object], others: Mapping[int, Strategy]
) -> WrittenOut:
    """The strategies of all tables. Those with no formulas play ``others``, or else anything."""
    writer = _RuleWriter(game, given)
    if isinstance(game, StagedGame) and not writer.fits_features(others):
        if not game.can_be_in_full:
            raise MixnashError(
                "strategy: in this game every player needs a strategy, which may read only what "
                "the later payoffs depend on; change the formulas"
            )
        writer = _RuleWriter(game.in_full, given)
    return writer.written(others)


class _RuleWriter:
    def __init__(self, game: ScriptedGame, given: Mapping[str, object]):
        # The timeline is built again on a tape of our own. It numbers its variables as before.
        script = game.script._replace(builder=deepcopy(game.script.builder))
        self.game, self.cast, self.notes = game, Cast(script), list[str]()
        self.is_faithful = True
        self.stated = statements(given, script.keys, script.model, script.builder)
        self.timeline, self.tape = timeline_of(self.cast), script.builder.tape
        self.tables = {each.table for each in self.stated.values()}
        self.roots = {
            variable: each._replace(root=self.cast.rewritten(each.root, (table, member)))
            for table, member in self.cast.seats
            for name, variable in zip(
                script.model.spaces[table].names, self.cast.members[table][member], strict=False
            )
            if (each := self.stated.get(name))
        }
        """The statement of each mover's variable, in the variables of the timeline."""
        self.playout = Playout(self.timeline, {})

    def fits_features(self, others: Collection[int]) -> bool:
        """Whether the rules of a game with nothing private can hold the formulas.

        The proof for such rules changes one turn at a time. It finds the best reply of a player
        without a strategy only if that player moves once, at the start.
        """
        for table in set(range(len(self.game.players))) - self.tables - set(others):
            if any(number for number, _ in self.timeline.turns_of(table)):
                return False
        return all(
            are_functions_of_features(
                self.timeline,
                number,
                [self.roots[m.variable].root for m in stage.moves if m.variable in self.roots],
            )
            for number, stage in enumerate(self.timeline.stages)
        )

    def written(self, others: Mapping[int, Strategy]) -> WrittenOut:
        self._check()
        game, lowest = self.game, [(Mixture.pure(space.lower),) for space in self.game.spaces]
        profile: Profile = tuple(others.get(table, plain) for table, plain in enumerate(lowest))
        if isinstance(game, PrivateGame):
            profile = self._listed(game, profile)
        else:
            assert isinstance(game, StagedGame)
            rules = [list(own) for own in game.plans.rules(profile)]
            for number, stage in enumerate(self.timeline.stages):
                for position, turn in enumerate(stage.turns):
                    if self._is_stated(turn):
                        rules[number][position] = self._rule(number, turn)
            game.plans.rules(profile := game.plans.profile(rules))
        return WrittenOut(
            dict(enumerate(profile)), list(dict.fromkeys(self.notes)), self.is_faithful
        )

    def _listed(self, game: PrivateGame, rest: Profile) -> Profile:
        """The stated rules together with the rest, on the finest grid that can be scored."""
        info, plans = game.info, game.plans
        for coarseness in COARSER:
            book, notes = plans.rules(rest), []
            for number, turn in enumerate(info.turns):
                if self._is_stated(turn):
                    original = info.turns[info.copies.get(number, number)]
                    parts = self._components(original)
                    book[number], note = listed_rule(info, self.tape, original, parts, coarseness)
                    notes += [note] * bool(note)
            if game.script.in_full:
                book = [replace(rule, in_full=True) for rule in book]
            with suppress(TooManyHistories):
                for table in plans.tables if notes else ():
                    plans.gain(book, plans.movers(table)[0])
                self.notes += notes
                self.is_faithful = not notes
                return plans.profile(book)
        raise TooManyHistories

    def _is_stated(self, turn: Turn) -> bool:
        return self.timeline.movers[turn.mover].table in self.tables

    def _rule(self, number: int, turn: Turn) -> Rule:
        """A rule that reads the stage's features."""
        tape, stage = self.tape, self.timeline.stages[number]
        parts = self._components(turn)
        # A lone mover has no action where the formula breaks a constraint. The proof then shows
        # that no other action is feasible there, or else that is a deviation.
        gate = tape.constant(-1)
        if number and len(stage.turns) == len(parts) == 1 and not turn.twins:
            actions = {m.variable: x for m, x in zip(turn.moves, parts[0].starts, strict=True)}
            for variable, node in stage.derived:
                actions[variable] = substituted(tape, node, actions)
            for each in (each for each in stage.conditions if not each.awaits_replies):
                excess = substituted(tape, each.excess, actions)
                excess = tape.apply("abs", excess) if each.is_equality else excess
                sign = tape.apply("compare", excess, tape.constant(exact(each.tolerated / 2)))
                gate = tape.apply("max", gate, sign)
        read = partial(substituted, tape, values=stage.embedding)
        parts = [Option(read(p.chance), *(tuple(map(read, x)) for x in p[1:])) for p in parts]
        writer = CellWriter(tape, {x.variable: x.quantity for x in stage.features}, turn.moves)
        rule = writer.rule(read(gate), parts)
        self.is_faithful &= bool(writer.is_faithful)
        self.notes += writer.notes()
        return rule

    def _components(self, turn: Turn) -> list[Option]:
        tape, ways = self.tape, []
        for move in turn.moves:
            ways.append(own := ways_of(tape, self.roots[move.variable], move, DENSITY, self.notes))
            if isinstance(self.game, PrivateGame) and any(start != end for _, start, end in own):
                self.roots[move.variable].refuse(
                    "has a density, which this game cannot hold; give a CDF that rises in steps"
                )
        return combined(tape, ways)

    def _check(self) -> None:
        """Refuse a formula that cannot be played after some history."""
        rng, playout = np.random.default_rng(0), self.playout

        def anywhere(variable: int) -> Floats:
            _, _, low, high, values = self.timeline.quantities[variable]
            shares = rng.uniform(-0.1, 1.1, HISTORIES).clip(0, 1)
            return (
                rng.choice(np.array(values), HISTORIES) if values else low + shares * (high - low)
            )

        play = {v: anywhere(v) for v, q in self.timeline.quantities.items() if q.stage < 0}
        is_open = np.ones(HISTORIES, bool)
        for number, stage in enumerate(self.timeline.stages):
            stated, strayed = dict(play), dict(play)
            for turn in stage.turns:
                for move, twin in zip(
                    turn.moves, turn.twins or [m.variable for m in turn.moves], strict=True
                ):
                    random = playout.legal(move, anywhere(move.variable), strayed)
                    strayed[move.variable] = strayed[twin] = stated[move.variable] = random
                    if (each := self.roots.get(move.variable)) and not each.is_cdf:
                        stated[move.variable] = playout.values([each.root], stated)[0] + 0 * random
                    stated[twin] = stated[move.variable]
            stated, play = playout.settled(number, stated), playout.settled(number, strayed)
            is_met, broken = self._met(number, stated)
            if broken and not number and all(map(self._is_pure, stage.moves)) and not is_met.any():
                raise MixnashError(
                    f"strategy: breaks the constraint {broken:.100}; change an action"
                )
            for move in (move for move in stage.moves if move.variable in self.roots):
                self._check_move(move, stated, is_open & (is_met | (not number)))
            for variable, _ in stage.derived:
                if each := self.roots.get(variable):
                    self._check_rest(each, stated, stated[variable], is_open)
            is_open &= self._met(number, play)[0]

    def _is_pure(self, move: Move) -> bool:
        return move.variable in self.roots and not self.roots[move.variable].is_cdf

    def _met(self, number: int, play: Play) -> tuple[Bools, str]:
        """Where a stage's constraints hold, and the text of one that is broken somewhere."""
        found, broken = np.ones(HISTORIES, bool), ""
        for each in self.timeline.stages[number].conditions:
            if not each.awaits_replies:
                (excess,) = self.playout.values([each.excess], play)
                found &= (
                    holds := ~((np.abs(excess) if each.is_equality else excess) > each.tolerated)
                )
                broken = broken or each.text * (not holds.all())
        return found, broken

    def _check_move(self, move: Move, play: Play, wanted: Bools) -> None:
        stated, values = self.roots[move.variable], self.playout.values
        if move.when is not None:
            wanted = wanted & (values([move.when], play)[0] > 0)
        if stated.is_cdf:
            places = np.array(move.values, np.float64)
            (heights,) = values([stated.root], play | {move.variable: places[:, None]})
            masses_of(
                stated, np.broadcast_to(heights, (len(places), HISTORIES))[:-1, wanted], places
            )
            return
        asked = play[move.variable]
        off = np.nan_to_num(
            np.abs(asked - (legal := self.playout.legal(move, asked, play))), nan=np.inf
        )
        if (off * wanted)[row := int(np.where(wanted, off, -1).argmax())] > ROUNDING * max(
            abs(move.lowest), abs(move.highest)
        ):
            where = self._where(stated, play, row)
            if move.values and np.isfinite(asked[row]):
                refuse_ruled_out(stated, asked[row], where, legal[row])
            low, high = (
                np.broadcast_to(x, HISTORIES)[row] for x in values([move.low, move.high], play)
            )
            refuse_outside(stated, asked[row], where, low, high)

    def _check_rest(self, stated: Statement, play: Play, rest: Floats, wanted: Bools) -> None:
        """The last action of a budget is what the others leave."""
        asked, rest, _ = np.broadcast_arrays(
            self.playout.values([stated.root], play)[0], rest, wanted
        )
        for row in np.flatnonzero(wanted & ~np.isclose(asked, rest, ROUNDING, ROUNDING))[:1]:
            where = self._where(stated, play, row)
            stated.refuse(f"must be what is left of the budget, which is {rest[row]:.9g}{where}")

    def _where(self, stated: Statement, play: Play, row: int) -> str:
        reads = sorted(self.tape.reads[stated.root])
        known = (f"{self.cast.quantities[v].name} = {play[v][row]:.6g}" for v in reads)
        return f" at {' and '.join(known)}" * bool(reads)
