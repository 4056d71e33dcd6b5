"""The mean of any quantity when strategies are played, with its error.

Few outcomes are summed. Otherwise the play is drawn from several independently scrambled Sobol
sequences, whose spread gives the error. The work grows with the number of players, and never with
their combinations.
"""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.game import ROUNDING_ALLOWANCE, Expectation, random_profile
from mixnash.core.given import Given
from mixnash.core.mean import Mean
from mixnash.core.mixture import Profile
from mixnash.core.schema import LARGEST
from mixnash.evaluate.integrals.places import Play, extremes_first
from mixnash.evaluate.points import PointEvaluator
from mixnash.model.model import Model

MOST_LISTED, MOST_DRAWN = 2**22, 2**25
"""The most actions and types in a list of all outcomes, and in all random draws together."""

BLOCK = 2**18
"""The most actions and types that are held at once while drawing."""

SEQUENCES, DEVIATIONS = 16, 4.1
"""The mean of this many sequences is off by this many standard errors once in a thousand times."""

FEWEST_DRAWS = 1024
"""Each sequence gives at least this many draws before the error estimate is trusted."""

CLOSE_ENOUGH = 2e-6
"""Drawing ends when the error is this share of the mean, which settles five digits."""

BITS = 30
"""The precision of a Sobol point, which also limits that of a sampled mean."""

STRETCHED = 3
"""This many coordinates get extra draws near their ends. With more, the weights would add noise."""

TAIL, STEEP, TELLING = 64, 8, 0.005
"""A mean may be infinite if its largest draw is ``STEEP`` times the one ranked ``TAIL``, and makes
up the share ``TELLING`` of the total."""

Columns = Mapping[int, Floats]
"""By variable, as roster.py numbers them: (draws, 1), or (draws, members) for a group's list."""


class Quantity(NamedTuple):
    """What is averaged. Its names are those that a member of table ``view`` sees, or an
    outsider."""

    view: int | None
    values: Callable[[Columns], Floats]
    """Computes the quantity for each draw."""
    reads: Collection[int]
    symmetric: bool = True
    """Whether the order of a group's members is known not to matter."""
    most_draws: int = 2**20


class _Party(NamedTuple):
    """Some members of a table, who fill one column or more of each of its variables."""

    play: Play
    variables: range
    members: int


def observed(
    evaluator: PointEvaluator, read: Callable[[int | None], Quantity], given: Given
) -> Expectation:
    """In a group, what is ``given`` holds for one member."""
    return partial(_mean, evaluator, as_seen(evaluator.model, read), given)


def as_seen(model: Model, read: Callable[[int | None], Quantity]) -> Quantity:
    """Read a quantity as an outsider would or, failing that, as a member of some group would."""
    refusals = []
    for view in None, *(table for table, player in enumerate(model.keys) if player.count):
        try:
            return read(view)
        except MixnashError as error:
            refusals.append(error)
    raise MixnashError(f"expect: {refusals[0]}")


def trial_columns(model: Model, quantity: Quantity) -> Columns:
    """A few random plays, on which to try a quantity."""
    rng = np.random.default_rng(0)
    parties = _parties(model, quantity, random_profile(model.spaces, model.states, rng), {})
    # With as many draws as members, a sum along the wrong axis would have the right shape.
    draws = next(k for k in itertools.count(2) if {k, k + 1}.isdisjoint(model.counts))
    played = [party.play.at(rng.random((draws, party.members))) for party in parties]
    kinds = enumerate(model.chance.values(), 1)
    chance = {-k: np.full((draws, 1), max(kind.support)) for k, kind in kinds}
    return {**_columns(parties, played), **chance}


def _mean(evaluator: PointEvaluator, quantity: Quantity, given: Given, profile: Profile) -> Mean:
    parties = _parties(evaluator.model, quantity, profile, given)
    size = sum(party.members * len(party.variables) for party in parties) or 1

    def values(played: Sequence[Sequence[Floats] | Floats]) -> Floats:
        found = quantity.values(columns := _columns(parties, played))
        if not (fine := np.abs(found) <= LARGEST).all():
            draw = int(fine.argmin())
            where = evaluator.model.roster.describe(
                {variable: x[draw, 0] for variable, x in columns.items()}
            )
            raise MixnashError(
                f"expect: is {found[draw]:g}{f' at {where}' * bool(where)}; {evaluator.advice}"
            )
        return found

    count, most = 1, min(MOST_LISTED // size, quantity.most_draws)
    for party in parties:
        count *= int(min(party.play.outcome_count(party.members), most + 1))
    if count > most:
        draws = min(MOST_DRAWN // size, quantity.most_draws) // SEQUENCES
        drawn = partial(_drawn, parties, values, BLOCK // size)
        mean, error = drawn(draws, _towards_the_ends)
        if error > CLOSE_ENOUGH * abs(mean) and sum(party.members for party in parties) > STRETCHED:
            # Plain points suit a sum over many members far better.
            other, smaller = drawn(draws // 2, _plain)
            if smaller < error and abs(other - mean) <= error:
                mean, error = other, smaller
        return Mean.rounded(mean, error)
    outcomes = [party.play.outcomes(party.members) for party in parties]
    played, chances, rest = [], np.ones(count), np.arange(count)
    for ways, own in outcomes:
        rest, picks = np.divmod(rest, len(own))
        played.append(ways[:, picks])
        chances *= own[picks]
    terms = chances / chances.sum() * values(played)
    return Mean.rounded(float(terms.sum()), ROUNDING_ALLOWANCE * size * float(np.abs(terms).sum()))


def _parties(model: Model, quantity: Quantity, profile: Profile, given: Given) -> list[_Party]:
    """The players whom the quantity reads. Single ones get the first, most even Sobol
    coordinates."""
    roster, singles, lists = model.roster, [], []
    for table, strategy in enumerate(profile):
        own = {n: x for n, x in given.items() if n in model.keys[table].variables}
        play = Play(model, table, strategy)
        first = Play(model, table, strategy, own) if own else play
        if table == quantity.view or table not in roster.groups:
            singles.append(_Party(first, roster.variables(table), 1))
        if table in roster.groups:
            members = roster.counts[table] - (table == quantity.view)
            if own and table != quantity.view:
                lists.append(_Party(first, roster.typical(table), 1))
                members -= 1
            sizes = [members] if quantity.symmetric else [1] * members
            lists += [_Party(play, roster.typical(table), size) for size in sizes]
    return [party for party in singles + lists if any(v in quantity.reads for v in party.variables)]


def _columns(parties: Sequence[_Party], played: Sequence[Sequence[Floats] | Floats]) -> Columns:
    parts: dict[int, list[Floats]] = {}
    for party, values in zip(parties, played, strict=True):
        for variable, value in zip(party.variables, values, strict=True):
            parts.setdefault(variable, []).append(value)
    return {variable: np.hstack(each) for variable, each in parts.items()}


def _drawn(
    parties: Sequence[_Party],
    values: Callable[[list[list[Floats]]], Floats],
    block: int,
    most: int,
    place: Callable[[list[Floats]], tuple[list[Floats], Floats]],
) -> tuple[float, float]:
    cuts = np.cumsum([party.members for party in parties])

    def played(uniform: Floats) -> tuple[Floats, Floats]:
        places, weights = place(np.hsplit(uniform, cuts[:-1]))
        own = [party.play.at(each) for party, each in zip(parties, places, strict=True)]
        return values(own), weights

    return sampled_mean(played, int(cuts[-1]), block, most)


def sampled_mean(
    played: Callable[[Floats], tuple[Floats, Floats]], dimensions: int, block: int, most: int
) -> tuple[float, float]:
    """A mean and its error. Each sequence's draws double until that is small, up to ``most``.

    ``played`` takes rows of uniform numbers, and returns a value and a weight for each.
    """
    from scipy.stats import qmc  # It takes half a second to load.

    rngs = np.random.default_rng(0).spawn(SEQUENCES)
    sequences = [qmc.Sobol(dimensions, bits=BITS, rng=rng) for rng in rngs]
    step = 2 ** int(math.log2(max(min(FEWEST_DRAWS, most, block), 1)))

    def batch(sequence: qmc.Sobol) -> Floats:
        return np.stack(np.broadcast_arrays(*played(sequence.random(step) + 2.0 ** -(BITS + 1))))

    batches: list[Floats] = []
    while True:
        batches += [np.stack([*map(batch, sequences)], 1) for _ in range(len(batches) or 1)]
        (found, weights), count = np.concatenate(batches, 2), step * len(batches)
        mean, error = _estimate(found, weights)
        if count >= FEWEST_DRAWS and error <= CLOSE_ENOUGH * abs(mean):
            return mean, error
        if 2 * count > most:
            _refuse_heavy_tails(np.abs(found).ravel(), weights.ravel())
            return mean, error


def _plain(uniform: list[Floats]) -> tuple[list[Floats], Floats]:
    return uniform, np.ones(len(uniform[0]))


def _towards_the_ends(uniform: list[Floats]) -> tuple[list[Floats], Floats]:
    """Each party's places, crowded towards the ends, and the weights that undo the crowding.

    So the one bidder in a thousand who wins is drawn about one time in fifty.
    """
    weights = np.ones(len(uniform[0]))
    for column in itertools.islice((column for own in uniform for column in own.T), STRETCHED):
        weights *= 6 * column * (1 - column)
        column *= column * (3 - 2 * column)
    return list(map(extremes_first, uniform)), weights


def _refuse_heavy_tails(sizes: Floats, weights: Floats) -> None:
    largest, lesser = np.sort(sizes)[[-1, -min(TAIL, len(sizes))]]
    if largest > STEEP * lesser > 0 and (sizes * weights).max() > TELLING * (sizes @ weights):
        raise MixnashError(
            f"expect: the mean rests on a few plays that give up to {largest:.0e}, and may be "
            "infinite; bound the quantity, as in min(1/x, 100)"
        )


def _estimate(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and its error, from a row for each sequence.

    The error includes what the most telling draw adds, which is large where the mean rests on a
    few draws. If all draws agree, an event that none of them met may have a chance of 3 in all.
    """
    mean = float(np.average(values, weights=weights))
    terms = weights * (values - mean) / weights.mean()
    spread = DEVIATIONS * terms.mean(1).std(ddof=1) / math.sqrt(SEQUENCES)
    telling = np.abs(terms).max() if np.ptp(values) else 3 * (abs(mean) or 1)
    return mean, float(spread + telling / values.size + 2.0**-BITS * np.abs(values).mean())
