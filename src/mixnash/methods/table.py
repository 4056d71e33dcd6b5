"""The methods for every game but Blotto, in the order in which ``auto`` tries them."""

from mixnash.methods import problems
from mixnash.methods.method import DOUBLE_ORACLE, FICTITIOUS_PLAY, Method

_BIDS = "mixnash.methods.bids.method:differential_equation"
_BEST_REPLY = "mixnash.methods.types.best_reply:best_reply"
_QUICK_REPLY = "mixnash.methods.types.best_reply:quick_best_reply"
_MONOTONE = "mixnash.methods.types.monotone:monotone"
_PARTITION = "mixnash.methods.types.partition:partition"
_INTERIOR = "mixnash.methods.interior_point:interior_point"
_DENSITY = "mixnash.methods.density.method:density"

METHODS = [
    Method(
        "backward-induction",
        problems.in_stages,
        "mixnash.methods.stages.induction:backward_induction",
    ),
    Method(
        "mesh-refinement",
        problems.in_private_stages,
        "mixnash.methods.stages.refinement:mesh_refinement",
    ),
    Method("collocation", problems.after_draws, "mixnash.methods.interim.method:collocation"),
    Method("interior-point", problems.many_slopes, _INTERIOR, once=True),
    Method("pure", problems.may_be_pure, "mixnash.methods.pure.method:pure"),
    Method("partition", problems.showdown, _PARTITION, once=True),
    Method("differential-equation", problems.rising_bids, _BIDS, once=True),
    Method("best-reply", problems.replies_settle, _BEST_REPLY, once=True),
    Method("best-reply", problems.auction, _QUICK_REPLY, once=True),
    Method("monotone", problems.may_be_ordered, _MONOTONE, once=True),
    Method("partition", problems.no_showdown, _PARTITION, once=True),
    Method("best-reply", problems.replies_may_not_settle, _BEST_REPLY, once=True),
    Method("density", problems.rough_lines, _DENSITY, once=True),
    Method("score-lines", problems.scored, "mixnash.methods.density.scores:score_lines", once=True),
    DOUBLE_ORACLE,
    # Where payoffs are smooth, an equilibrium mostly has a few atoms.
    Method("density", problems.smooth_lines, _DENSITY, once=True),
    FICTITIOUS_PLAY,
    # Its equilibrium need not be subgame-perfect.
    FICTITIOUS_PLAY._replace(accepts=problems.with_plans, by_name=True),
]
