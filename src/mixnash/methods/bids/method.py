"""The method itself: solve the equation of a group or of a pair, and offer the bids."""

from collections.abc import Iterator

from mixnash.evaluate.types import TypeEvaluator
from mixnash.methods.bids.bidder import Bidder
from mixnash.methods.bids.group import GroupEquation
from mixnash.methods.bids.marching import MarchingEquation
from mixnash.methods.bids.pair import PairEquations
from mixnash.methods.run import Iterate, Run
from mixnash.methods.types.strategies import Rounds, estimate, offered

ROUGHEST, FINEST = 2e-6, 1e-8
"""Straight pieces keep within this range of shares of a high bid, as the target needs."""

OPAQUE = 50
"""They may be this many times rougher if the payoff is a Python function, which is called anew for
each piece that is scored."""


def differential_equation(run: Run, evaluator: TypeEvaluator) -> Iterator[Iterate]:
    return offered(run, _rounds(run, evaluator))


def _rounds(run: Run, evaluator: TypeEvaluator) -> Rounds:
    bidders = [Bidder(evaluator.points, table) for table in range(len(evaluator.model.players))]
    ways = {bidder.is_high_bid_best for bidder in bidders if bidder.prior}
    if len(ways) > 1:
        return
    for bidder in bidders:
        (bidder.is_high_bid_best,) = ways
    roughest = ROUGHEST * (1 if evaluator.points.sees_jumps else OPAQUE)
    tolerance = min(max(run.target / evaluator.scale / 4, FINEST), roughest)
    equations: GroupEquation | PairEquations
    if len(bidders) > 1:
        equations = PairEquations(bidders)
    elif rows := evaluator.model.rows_of(0):
        equations = MarchingEquation(bidders[0], rows)
    else:
        equations = GroupEquation(*bidders)
    if found := equations.strategies(tolerance, run.stop):
        yield estimate(run, tuple((mixture,) for mixture in found))
