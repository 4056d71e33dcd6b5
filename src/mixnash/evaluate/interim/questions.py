"""Means and draws of plays. A given draw is news about all the draws that it depends on."""

from collections.abc import Sequence

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.given import Given, among, within
from mixnash.core.mean import Mean
from mixnash.core.rule import Rule
from mixnash.core.schema import LARGEST
from mixnash.evaluate.interim.draws import Dealer
from mixnash.evaluate.means.observer import (
    BLOCK,
    MOST_DRAWN,
    SEQUENCES,
    Columns,
    Quantity,
    sampled_mean,
)
from mixnash.model.urn import Play

PLAYS = 256
"""A result is tested for an infinite payoff on so many random plays."""

RIVALS = 256
"""Where a draw is given, each play is picked from so many by their likelihood."""


class InterimQuestions:
    """In a group, what is given holds for one member. Nobody replies to a given action."""

    def __init__(self, dealer: Dealer, book: Sequence[Rule], given: Given):
        self.dealer, self.setting, self.roster, self.book = (
            dealer,
            dealer.setting,
            dealer.roster,
            book,
        )
        self.laws, model = self.setting.laws, self.setting.model
        numbers = {model.name_of(variable): variable for variable in model.ranges}
        self.given = {
            numbers[name]: self._checked(name, numbers[name], x) for name, x in given.items()
        }
        self.size = len(self.laws.chance) + dealer.dimensions(None, book) + 1

    @np.errstate(all="ignore")
    def mean(self, quantity: Quantity) -> Mean:
        given = {variable: x[:, None] for variable, x in self.given.items()}

        def played(ranks: Floats) -> tuple[Floats, Floats]:
            play, weights = self._plays(ranks, given)
            values = np.broadcast_to(
                quantity.values(columns := self._columns(play, quantity.view)), len(ranks)
            )
            for row in np.flatnonzero(~(np.abs(values) <= LARGEST) & (weights > 0))[:1]:
                where = self._described(
                    {v: x for v, x in columns.items() if v in quantity.reads}, row
                )
                raise MixnashError(
                    f"expect: is {values[row]:g}{where}; "
                    "give a quantity that is finite in every play"
                )
            return np.where(weights > 0, values, 0), weights

        self._refuse_impossible(
            self._plays(np.random.default_rng(0).random((2**14, self.size)), given)[1]
        )
        most = min(MOST_DRAWN // self.size, quantity.most_draws) // SEQUENCES
        return Mean.rounded(*sampled_mean(played, self.size, BLOCK // self.size, most))

    @np.errstate(all="ignore")
    def draws(self, table: int, count: int, rng: np.random.Generator) -> Floats:
        """One player's actions in ``count`` plays."""
        known = {law.variable for law in self.setting.known[table]}
        is_news = any(
            self.laws.by_variable[v].parents for v in self.given if v in self.laws.by_variable
        )
        tries = RIVALS if is_news and not known <= self.given.keys() else 1
        found, step = [], max(BLOCK // self.size // tries, 1)
        for start in range(0, count, step):
            rows = np.arange(start, min(start + step, count))
            given = {
                v: np.broadcast_to(x, count)[rows].repeat(tries)[:, None]
                for v, x in self.given.items()
            }
            play, weights = self._plays(rng.random((len(rows) * tries, self.size)), given)
            tops = weights.reshape(-1, tries).cumsum(1)
            if tries > 1:
                self._refuse_impossible(tops[:, -1].min(keepdims=True))
            picks = (tops < tops[:, -1:] * rng.random((len(rows), 1))).sum(1) + tries * np.arange(
                len(rows)
            )
            found.append(
                np.column_stack([play[m.variable][picks, 0] for m in self.setting.moves[table]])
            )
        return np.vstack(found)

    @np.errstate(all="ignore")
    def refuse_singular(self) -> None:
        """Raise an error if a payoff is not finite in some random plays."""
        play, _ = self._plays(np.random.default_rng(0).random((PLAYS, self.size)), {})
        for table, root in enumerate(self.setting.payoffs):
            columns = dict(self._columns(play, table))
            payoffs = np.broadcast_to(self.dealer.value(root, columns, table), (PLAYS, 1))[:, 0]
            for row in np.flatnonzero(~np.isfinite(payoffs))[:1]:
                raise MixnashError(
                    f"players.{table + 1}.payoff: is {payoffs[row]:g}"
                    f"{self._described(columns, row)}, "
                    "which is played; narrow the intervals, or say what happens there with if"
                )

    def _plays(self, ranks: Floats, given: Play) -> tuple[Play, Floats]:
        """Plays with a column for each member, and the likelihood of what is given in each."""
        dealer, count, used = self.dealer, len(ranks), len(self.laws.chance)
        seen = {variable: x for variable, x in given.items() if variable < 0}
        chance, weights = dealer.drawn(self.laws.chance, iter(ranks.T[..., None]), seen)
        found = {variable: x + np.zeros((count, 1)) for variable, x in chance.items()}
        for table, rule in enumerate(self.book):
            members, size = self.roster.counts[table], dealer.width(table, rule)
            own = ranks[:, used : (used := used + members * size)].reshape(count, size, members)
            own = own.swapaxes(0, 1) if size else np.zeros((1, count, members))
            fixed = {v: x for v, x in given.items() if v in self.roster.variables(table)}
            first, likelihood = dealer.member(table, rule, own[..., :1], chance | fixed)
            parts = [first, dealer.member(table, rule, own[..., 1:], chance)[0]][:members]
            parts, weights = [dealer.held(table, part) for part in parts], weights * likelihood
            self._refuse_moved(fixed, parts[0], weights)
            for v in self.roster.variables(table):
                widths = zip(parts, (1, members - 1), strict=False)
                found[v] = np.hstack([np.broadcast_to(part[v], (count, n)) for part, n in widths])
        return found, np.broadcast_to(weights, (count, 1))[:, 0]

    def _columns(self, play: Play, view: int | None) -> Columns:
        """The plays in the variables of the game file, as a member of ``view`` reads them."""
        columns = {variable: x[:, :1] for variable, x in play.items()}
        for group in self.roster.groups:
            pairs = zip(self.roster.variables(group), self.roster.typical(group), strict=True)
            columns |= {typical: play[own][:, int(group == view) :] for own, typical in pairs}
        return columns

    def _checked(self, name: str, variable: int, asked: Floats) -> Floats:
        if law := self.laws.by_variable.get(variable):
            return (
                among(name, asked, law.values)
                if law.values
                else within(name, asked, law.lowest, law.highest)
            )
        move = next(move for own in self.setting.moves for move in own if move.variable == variable)
        if self.setting.model.spaces[move.table].budget is not None:
            raise MixnashError(
                f"given: {name} shares a budget, so it cannot be fixed; leave it out"
            )
        return (
            among(name, asked, move.values)
            if move.values
            else within(name, asked, move.lowest, move.highest)
        )

    def _refuse_moved(self, fixed: Play, played: Play, weights: Floats) -> None:
        for variable, asked in fixed.items():
            if (~np.isclose(played[variable], asked, 1e-9, 1e-300) & (weights > 0)).any():
                name = self.setting.model.name_of(variable)
                raise MixnashError(
                    f"given: not every type may play that {name}; "
                    "give the type too, or another value"
                )

    def _refuse_impossible(self, weights: Floats) -> None:
        if not weights.any():
            raise MixnashError(
                "given: those values are never drawn together, or too seldom; change one"
            )

    def _described(self, columns: Columns, row: int) -> str:
        model = self.setting.model
        told = dict.fromkeys(f"{model.name_of(v)} = {x[row, 0]:.12g}" for v, x in columns.items())
        return f" at {', '.join(told):.300}" * bool(told)
