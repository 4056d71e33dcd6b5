"""Trying the distributions and the payoffs of a game on many draws, when it is read."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import LARGEST
from mixnash.evaluate.interim.draws import Dealer
from mixnash.evaluate.stages.trial import Sizes, crowded, sizes_of
from mixnash.model.laws import Law
from mixnash.model.urn import Play

PLAYS, PLACES = 1024, 129
"""A law is tried after so many draws, and at so many places of its range after each."""

NOISE = 1e-9
"""The share by which rounding may break what a distribution must meet."""


@np.errstate(all="ignore")
def check_draws(dealer: Dealer) -> None:
    """Refuse a distribution that is none after some draw. Half of the draws crowd to the ends."""
    rng, play = np.random.default_rng(0), dict[int, Floats]()
    for law in dealer.setting.laws.by_variable.values():
        if law.parents or law.kind.depends(()):
            for key, is_wrong, problem in _faults(dealer, law, play):
                if np.any(is_wrong):
                    row = np.broadcast_to(is_wrong, (PLAYS, PLACES)).any(1).argmax()
                    _refuse(dealer, f"{law.place}.{key}", problem, law.parents, play, row)
        play[law.variable] = dealer.quantile(
            law, crowded(rng, PLAYS)[:, None].clip(1e-13, 1 - 1e-13), play
        )


def _faults(dealer: Dealer, law: Law, play: Play) -> Iterator[tuple[str, Bools, str]]:
    """Each check's key, where it fails, and a message in which {} stands for the draw."""
    kind, form = law.kind, law.kind.form
    numbers = [dealer.value(node, play) for node in law.numbers]
    for number in numbers:
        yield (
            "probabilities" if law.values else form,
            ~np.isfinite(number),
            "is undefined{}; change it",
        )
    if law.values:
        for number in numbers:
            yield "probabilities", number < -NOISE, "one is negative{}; change it"
        if kind.probabilities:
            yield (
                "probabilities",
                np.abs(sum(numbers) - 1) > NOISE,
                "do not sum to 1{}; change them",
            )
        return
    for number in [] if kind.uniform else numbers[bool(kind.normal or kind.lognormal) :]:
        what = {"beta": "a shape", "exponential": "the mean"}.get(form, "the standard deviation")
        yield form, ~(number > 0), f"{what} is not above 0{{}}; change it, or narrow that range"
    low, high = (dealer.value(end, play) for end in (law.low, law.high))
    key = "range" if kind.range else form
    yield (
        key,
        ~(low <= high),
        "the ends cross{}; keep the low end below the high end for every draw",
    )
    yield key, low == high, "the two ends are equal{}; keep them apart for every draw"
    if kind.cdf or kind.pdf:
        places = play | {law.variable: low + (high - low) * np.linspace(0, 1, PLACES)}
        cdf, pdf = (dealer.value(node, places) + np.zeros((PLAYS, PLACES)) for node in law.raw)
        yield form, ~np.isfinite(cdf), "is not finite{}; change the formula, or narrow the range"
        slopes = pdf if kind.pdf else np.diff(cdf, prepend=cdf[:, :1])
        problem = "is negative somewhere{}" if kind.pdf else "falls somewhere{}"
        yield form, slopes < -NOISE * np.abs(slopes).max(1)[:, None], f"{problem}; change it"
        yield (
            form,
            cdf[:, -1:] <= cdf[:, :1],
            f"has no mass{{}}, so no {law.name} is drawn; change it",
        )


def _refuse(
    dealer: Dealer,
    place: str,
    problem: str,
    variables: frozenset[int],
    play: Play,
    row: int | np.intp,
) -> NoReturn:
    model = dealer.setting.model
    told = (
        f"{model.name_of(v)} = {play[v][row, 0]:.6g}"
        for v in sorted(variables, key=abs)
        if v in play
    )
    where = ", ".join(told)
    raise MixnashError(f"{place}: {problem.format(f' at {where:.300}' * bool(where))}")


@np.errstate(all="ignore")
def tried(dealer: Dealer) -> tuple[Sizes, bool]:
    """Measure the payoffs, and say whether one is minus infinity or undefined at some ends."""
    setting, roster, rng = dealer.setting, dealer.roster, np.random.default_rng(0)

    def ranks(members: int) -> Iterator[Floats]:
        while True:
            yield rng.random((PLAYS, members))

    chance, _ = dealer.drawn(setting.laws.chance, ranks(1), {})
    everyone = dict(chance)
    for table, count in enumerate(roster.counts):
        everyone |= dealer.drawn(setting.laws.types[table], ranks(count), chance)[0]
        for move in setting.moves[table]:
            shares = np.column_stack([crowded(rng, PLAYS) for _ in range(count)])
            listed = np.array(move.values or [0.0]).take(
                (shares * len(move.values)).astype(int), mode="clip"
            )
            everyone[move.variable] = (
                listed if move.values else move.lowest * (1 - shares) + move.highest * shares
            )
        _check_ends(dealer, table, everyone)
    payoffs, is_singular = [], False
    for table, root in enumerate(setting.payoffs):
        play = {v: x[:, :1] for v, x in everyone.items()}
        for group in roster.groups:
            pairs = zip(roster.variables(group), roster.typical(group), strict=True)
            play |= {typical: everyone[v][:, int(group == table) :] for v, typical in pairs}
        found = np.broadcast_to(dealer.value(root, play, table), (PLAYS, 1))[:, 0]
        fails = ~(np.abs(found) <= LARGEST**2)
        is_at_ends = (np.arange(PLAYS) < PLAYS // 2) & ~(found > 0) & (not setting.is_opaque)
        for row in np.flatnonzero(fails & ~(is_at_ends | (setting.model.zero_sum and table)))[-1:]:
            mend = "narrow the intervals, or say what happens there with if and else"
            problem = f"is {found[row]:g}{{}}; {mend}"
            _refuse(dealer, f"players.{table + 1}.payoff", problem, frozenset(everyone), play, row)
        payoffs.append(found[~fails])
        is_singular |= bool(fails.any())
    return sizes_of(payoffs), is_singular


def _check_ends(dealer: Dealer, table: int, play: Play) -> None:
    """Refuse an interval that is empty for some type, and a budget that cannot be met."""
    setting, held = dealer.setting, dealer.held(table, play)
    known, place = frozenset(law.variable for law in setting.known[table]), f"players.{table + 1}"
    for move in setting.moves[table]:
        low, high = (
            dealer.value(end, play) + 0 * play[move.variable] for end in (move.low, move.high)
        )
        is_made = move.when is None or dealer.value(move.when, play) > 0
        if (is_empty := (~(low <= high + NOISE * np.abs(high)) & is_made)[:, 0]).any():
            problem = "the interval is empty or undefined{}; every type needs an action"
            _refuse(dealer, f"{place}.actions.{move.name}", problem, known, play, is_empty.argmax())
    if (budget := setting.model.spaces[table].budget) is not None:
        spent = sum(held[move.variable][:, 0] for move in setting.moves[table])
        if (is_off := np.abs(spent - budget) > NOISE * max(abs(budget), 1e-100)).any():
            problem = "cannot be met{}; change it, or widen the intervals"
            _refuse(dealer, f"{place}.budget", problem, known, play, is_off.argmax())
