"""Mehrotra's predictor-corrector method, for a zero-sum game whose payoffs pass through bins.

**The game.** Player 0, the defender, mixes boxes so as to concede least; player 1, the attacker,
mixes deviations against them. Player i (j is the other) puts weights x_i >= 0 on such plans,
subject to B_i' x_i = b_i: usually one sum for each information state. A bin is an atom or an
interval of bids on one battlefield (mesh.py). Row k of E_0 is the mass that box k puts into
each bin, and row k of E_1 is what deviation k takes of the mass up to each bin. With the bin totals
t_i = E_i' x_i, the attacker wins t_1' C t_0, where C takes cumulative sums within each battlefield.
With C_1 = C and C_0 = -C', the plans of player i earn u_i = E_i C_i t_j.

**Equilibrium.** The two players' LPs are dual to each other. With multipliers y_i for the
constraints and slacks s_i >= 0, both are solved where, plan by plan,

    u_i + s_i = B_i y_i        no plan earns more than its dual value B_i y_i
    x_i s_i = 0                and a plan in use earns just that.

The duality gap is x_0' s_0 + x_1' s_1. The method keeps x and s positive, and follows the central
path, on which every product x s equals one number mu, as mu falls to 0.

**The Newton system.** For target products c_i and the residual r_i = u_i + s_i - B_i y_i,

    du_i + ds_i - B_i dy_i = -r_i,  where du_i = E_i C_i dt_j                 (1)
    B_i' dx_i = 0                                                             (2)
    s_i dx_i + x_i ds_i = c_i - x_i s_i.                                      (3)

Let D = diag(x / s) and g = c / x - s + r. Then (1) and (3) give dx, and (2) gives dy:

    dx_i = D_i (g_i + du_i - B_i dy_i)                                        (4)
    B_i dy_i = P_i (g_i + du_i),  where P = B (B' D B)^-1 B' D.               (5)

Multiplying (4) by E_i' leaves the bin totals as the only unknowns:

    dt_i - S_i C_i dt_j = E_i' D_i (I - P_i) g_i,  where S = E' D (I - P) E.  (6)

A step thus factorises one dense matrix over the bins, however many plans there are. So the column
generation around it (defence.py) can add thousands at little cost, where each would cost the
simplex method pivots.

S. Mehrotra, "On the implementation of a primal-dual interior point method", SIAM Journal on
Optimization 2 (1992), 575-601. J. Gondzio, "Multiple centrality corrections in a primal-dual method
for linear programming", Computational Optimization and Applications 6 (1996), 137-156.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import LinAlgError, lapack
from scipy.sparse import csr_array, hstack

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

MOST_STEPS = 60
"""Stop after this many steps, in case rounding blocks progress. Far fewer are normally needed."""

STEP_FRACTION = 0.9
"""The share of the way to the boundary that a step goes, so that the next has room to move."""

CENTRING = 0.1
"""Each step aims to cut the gap to this share. Mehrotra's own rule aims too low in these games."""

CORRECTORS, STRETCH, BAND = 3, 0.4, 10
"""Each of up to CORRECTORS of Gondzio's correctors aims at a step that is longer by STRETCH, with
all products x s within a factor BAND of their target. A corrector costs a tenth of a factorisation,
and together they save four steps in ten."""

BALANCINGS = 2
"""How often the first weights are made inversely proportional to their slacks, so that poor plans
start with little weight."""

FIRST_SLACK = 0.1
"""The least slack at the start. For payoffs of size 1, this is well away from the boundary."""

ELIMINATION_GAP = 1e-6
"""Below this gap, block elimination in (6) loses too many digits."""

RIDGE = 1e-9
"""A diagonal is raised by this share, so that the matrix can be factorised even if it is
singular."""

_BlockSolver = Callable[[Floats, Floats], Sequence[Floats]]
"""From the two right-hand sides of (6) to dt_0 and dt_1."""


class _Variables(NamedTuple):
    """One player's weights x, slacks s and dual values B y, or a step in those."""

    weights: Floats
    slacks: Floats
    dual_values: Floats


class PlayerBlock:
    """One player's part of the LP: E is ``entries``, B ``constraints`` and x ``weights``.

    The first weights must be positive and feasible, since b is taken from them. The vector of ones
    must lie in the column space of B, so that the constant at which B y starts is feasible.
    """

    def __init__(self, entries: csr_array, constraints: csr_array, weights: Floats):
        self.entries, self.constraints, self.weights = entries, constraints, weights
        self.slacks = self.dual_values = np.ones(len(weights))
        """s and B y, with one number for each plan. ``predictor_corrector`` sets them."""
        self.bonuses = np.zeros(len(weights))
        """A part of each plan's payoff u that does not depend on the other player."""
        self.entries_t, self.constraints_t = entries.T, constraints.T
        joined = hstack([entries, constraints], format="csr")
        joined.sort_indices()
        self.joined = joined.indptr.astype(np.int64), joined.indices.astype(np.int64), joined.data
        """The compressed rows of the matrix [E B]."""
        self.width = joined.shape[1]
        columns, starts = constraints.indices, constraints.indptr
        self.bandwidth = int(np.abs(columns[starts[1:] - 1] - columns[starts[:-1]]).max())
        """The bandwidth of B' D B, which is how far apart the constraints on one plan can lie."""

    @classmethod
    def on_simplices(cls, entries: csr_array, states: Ints, sums: Floats) -> Self:
        """Build the block of a player whose weights have a given sum in each information state."""
        return cls(entries, membership(states), sums[states] / np.bincount(states)[states])

    def balance(self) -> None:
        """Make the products x s equal under each constraint, if every plan is under only one."""
        if not self.bandwidth:
            sums = self.constraints_t @ self.weights / (self.constraints_t @ (1 / self.slacks))
            self.weights = self.constraints @ sums / self.slacks

    def totals(self, weights: Floats) -> Floats:
        """The bin totals E' x."""
        return np.asarray(self.entries_t @ weights)

    def gram(self, scaling: Floats) -> Floats:
        """[E B]' diag(scaling) [E B]."""
        _add_half_gram(*self.joined, scaling, half := np.zeros((self.width, self.width)))
        return np.asarray(half + half.T)

    def leverages(self) -> Floats:
        """How far each plan is from being replaceable by the others, from 0 to 1.

        These are the statistical leverages of the rows of [E B], weighted by the fourth root of D.
        A plan that alone guards some bin has nearly 1, however small its weight.
        """
        scaling = np.sqrt(self.weights / self.slacks)
        gram = self.gram(scaling)
        gram[np.diag_indices_from(gram)] = gram.diagonal() * (1 + RIDGE) + RIDGE**2 * gram.max()
        try:
            factor = _checked(*lapack.dpotrf(gram, lower=True))
            inverse = _checked(*lapack.dpotri(factor, lower=True))
        except LinAlgError:
            return self.weights
        return np.asarray(scaling * _quadratic_forms(*self.joined, inverse.T)).clip(RIDGE**2)


def membership(states: Ints) -> csr_array:
    """A row for each plan, with a 1 in the column of its state."""
    return csr_array((np.ones(len(states)), states, np.arange(len(states) + 1)))


def predictor_corrector(
    players: Sequence[PlayerBlock], sizes: list[int], accuracy: float, stop: Callable[[], bool]
) -> None:
    """Move defender and attacker, in place, until the duality gap is within ``accuracy``.

    ``sizes`` counts the bins of each battlefield. If the method ends early, the weights are
    still strategies.
    """
    game = _BinGame(players, sizes)
    for _ in range(BALANCINGS):
        game.restart_duals()
        for player in players:
            player.balance()
    game.restart_duals()
    plans = sum(len(player.weights) for player in players)
    for _ in range(MOST_STEPS):
        gap = _duality_gap(players)
        if gap <= accuracy or stop():
            return
        try:
            newton = _NewtonSystem(game, eliminate=gap > ELIMINATION_GAP)
        except LinAlgError:
            return  # the last point stands
        directions = _corrected(newton, CENTRING * gap / plans)
        if not all(np.isfinite(d.weights).all() for d in directions):
            return  # the factorisation broke down, and the last point stands
        moved = _step(players, directions, _lengths(players, directions))
        for player, variables in zip(players, moved, strict=True):
            player.weights, player.slacks, player.dual_values = variables


def _corrected(newton: "_NewtonSystem", mu: float) -> list[_Variables]:
    """Return each player's step towards the point of the central path where x s is ``mu``."""
    players = newton.game.players
    # Predictor: the affine-scaling direction, which aims at products of 0.
    affine = newton.solve([np.zeros(1)] * 2)
    # Mehrotra's corrector: (3) leaves out the term dx ds, for which the predictor's now stands in.
    targets = [mu - d.weights * d.slacks for d in affine]
    directions = newton.solve(targets)
    lengths = _lengths(players, directions)
    # Gondzio's correctors: look further along, and push the products that stray there back.
    for _ in range(CORRECTORS):
        if lengths.min() >= STEP_FRACTION:
            break
        further = _step(players, directions, np.minimum(lengths + STRETCH, 1))
        products = [variables.weights * variables.slacks for variables in further]
        pushes = [np.maximum(p.clip(mu / BAND, mu * BAND) - p, -mu * BAND) for p in products]
        targets = [target + push for target, push in zip(targets, pushes, strict=True)]
        trial = newton.solve(targets)
        if not (longer := _lengths(players, trial)).sum() > lengths.sum():
            break
        directions, lengths = trial, longer
    return directions


def _duality_gap(players: Sequence[PlayerBlock]) -> float:
    return np.float64(sum(player.weights @ player.slacks for player in players))


def _lengths(players: Sequence[PlayerBlock], directions: list[_Variables]) -> Floats:
    """Return each player's step length: 1, or most of the way to the boundary if less.

    By (1), one player's weights and the other's slacks belong to one LP, so they share a length.
    """
    weights = [(-d.weights / p.weights).max() for p, d in zip(players, directions, strict=True)]
    slacks = [(-d.slacks / p.slacks).max() for p, d in zip(players, directions, strict=True)]
    return np.asarray(STEP_FRACTION / np.maximum(weights, slacks[::-1]).clip(STEP_FRACTION))


def _step(
    players: Sequence[PlayerBlock], directions: list[_Variables], lengths: Floats
) -> list[_Variables]:
    return [
        _Variables(
            player.weights + own * d.weights,
            player.slacks + other * d.slacks,
            player.dual_values + other * d.dual_values,
        )
        for player, d, own, other in zip(players, directions, lengths, lengths[::-1], strict=True)
    ]


class _BinGame:
    """The game's payoffs, computed by multiplying with the matrices C_i and E_i."""

    def __init__(self, players: Sequence[PlayerBlock], sizes: list[int]):
        self.players = players
        self.starts = np.cumsum([0, *sizes])

    def bin_payoffs(self, i: int, totals: Floats) -> Floats:
        """C_i t_j, for the other player's totals along the last axis."""
        rows = np.ascontiguousarray(np.atleast_2d(totals))
        _cumulate(rows, self.starts, bool(i), sums := np.empty_like(rows))
        return sums.reshape(totals.shape)

    def payoffs(self, i: int, totals: Floats) -> Floats:
        """E_i C_i t_j."""
        return np.asarray(self.players[i].entries @ self.bin_payoffs(i, totals))

    def current_payoffs(self, i: int) -> Floats:
        """u_i, against the other player's weights."""
        other = self.players[1 - i]
        return self.payoffs(i, other.totals(other.weights)) + self.players[i].bonuses

    def restart_duals(self) -> None:
        """Set every dual value a little above the best payoff, which satisfies (1)."""
        for i, player in enumerate(self.players):
            payoffs = self.current_payoffs(i)
            player.dual_values = np.full(len(payoffs), payoffs.max() + FIRST_SLACK)
            player.slacks = player.dual_values - payoffs


class _Projection(NamedTuple):
    """One player's projection matrix P at the current point, held as a Cholesky factor."""

    player: PlayerBlock
    scaling: Floats
    """The diagonal of D."""
    cholesky: Floats
    """The lower factor of B' D B, in LAPACK's band storage."""

    def __call__(self, vector: Floats) -> Floats:
        """P times ``vector``."""
        right = self.player.constraints_t @ (self.scaling * vector)
        multipliers = _checked(*lapack.dpbtrs(self.cholesky, right, lower=True))
        return np.asarray(self.player.constraints @ multipliers)


def _reduce_to_bins(game: _BinGame, i: int) -> tuple[_Projection, Floats]:
    """P_i and -S_i C_i, where S is the Schur complement of B' D B in [E B]' D [E B]."""
    player = game.players[i]
    bins, scaling = player.entries.shape[1], player.weights / player.slacks
    gram = player.gram(scaling)
    band = [np.append(gram[bins:, bins:].diagonal(k), [0] * k) for k in range(player.bandwidth + 1)]
    cholesky = _checked(*lapack.dpbtrf(np.array(band), lower=True))
    half = _checked(*lapack.dtbtrs(cholesky, gram[:bins, bins:].T, uplo="L"))
    schur = gram[:bins, :bins] - half.T @ half
    # Applied to the rows of S, C_j gives S C_j', and C_j' = -C_i.
    return _Projection(player, scaling, cholesky), game.bin_payoffs(1 - i, schur)


class _NewtonSystem:
    """Equations (1) to (3) at the current point, factorised once for predictor and corrector."""

    def __init__(self, game: _BinGame, eliminate: bool):
        self.game = game
        self.projections, couplings = zip(*(_reduce_to_bins(game, i) for i in (0, 1)), strict=True)
        self.solve_totals = (_block_elimination if eliminate else _full_lu)(*couplings)
        self.residuals = [
            game.current_payoffs(i) + player.slacks - player.dual_values
            for i, player in enumerate(game.players)
        ]
        """r: zero at the start, and afterwards only rounding, which each step takes back."""

    def solve(self, targets: list[Floats]) -> list[_Variables]:
        """Each player's direction towards the products c = ``targets``."""
        game, residuals = self.game, self.residuals
        g = [targets[i] / p.weights - p.slacks + residuals[i] for i, p in enumerate(game.players)]
        right = [
            project.player.totals(project.scaling * (own - project(own)))
            for project, own in zip(self.projections, g, strict=True)
        ]
        d_totals = self.solve_totals(*right)  # (6)
        directions = []
        for i, project in enumerate(self.projections):
            d_payoffs = game.payoffs(i, d_totals[1 - i])
            d_values = project(g[i] + d_payoffs)  # (5)
            d_weights = project.scaling * (g[i] + d_payoffs - d_values)  # (4)
            d_slacks = d_values - d_payoffs - residuals[i]  # (1)
            directions.append(_Variables(d_weights, d_slacks, d_values))
        return directions


def _full_lu(first: Floats, second: Floats) -> _BlockSolver:
    """Solves (6) as ``dt_0 + first @ dt_1 = a`` and ``second @ dt_0 + dt_1 = b``."""
    identity = np.eye(len(first))
    solve = _lu(np.block([[identity, first], [second, identity]]))
    return lambda a, b: np.split(solve(np.append(a, b)), 2)


def _block_elimination(first: Floats, second: Floats) -> _BlockSolver:
    """As ``_full_lu`` in half the time, by ``(first @ second - I) dt_0 = first @ b - a``."""
    system = first @ second
    system[np.diag_indices_from(system)] -= 1
    solve_first = _lu(system)

    def solve(a: Floats, b: Floats) -> list[Floats]:
        dt_0 = solve_first(first @ b - a)
        return [dt_0, b - second @ dt_0]

    return solve


def _lu(matrix: Floats) -> Callable[[Floats], Floats]:
    """Factorise in place. LAPACK reads the rows as columns, and so solves the transpose."""
    factors, pivots, status = lapack.dgetrf(matrix.T, overwrite_a=True)
    _checked(factors, status)
    return lambda right: _checked(*lapack.dgetrs(factors, pivots, right, trans=1))


def _checked(result: Floats, status: int) -> Floats:
    if status:
        raise LinAlgError(f"LAPACK ended with status {status}")
    return result


@kernel
def _cumulate(rows: Floats, starts: Ints, upwards: bool, sums: Floats) -> None:
    """Sum each battlefield's bins from the first up to each; or, negated, from each to the last."""
    for k in range(len(rows)):
        for q in range(len(starts) - 1):
            total = 0.0
            for step in range(starts[q + 1] - starts[q]):
                j = starts[q] + step if upwards else starts[q + 1] - 1 - step
                total += rows[k, j]
                sums[k, j] = total if upwards else -total


@kernel
def _add_half_gram(
    starts: Ints, columns: Ints, values: Floats, scaling: Floats, half: Floats
) -> None:
    """Add a triangle of ``matrix.T @ diag(scaling) @ matrix``, from compressed rows."""
    for plan in range(len(scaling)):
        for a in range(starts[plan], starts[plan + 1]):
            scaled, row = scaling[plan] * values[a], half[columns[a]]
            # Unsigned indices spare Numba its test for negative ones.
            for b in range(np.uint64(starts[plan]), np.uint64(a)):
                row[np.uint32(columns[b])] += scaled * values[b]
            row[columns[a]] += scaled * values[a] / 2


@kernel
def _quadratic_forms(starts: Ints, columns: Ints, values: Floats, upper: Floats) -> Floats:
    """``row @ matrix @ row`` for each of some sorted compressed rows, from the upper triangle."""
    forms = np.empty(len(starts) - 1)
    for plan in range(len(forms)):
        forms[plan] = 0.0
        for a in range(starts[plan], starts[plan + 1]):
            row = upper[columns[a]]
            total = row[columns[a]] * values[a] / 2
            for b in range(np.uint64(a + 1), np.uint64(starts[plan + 1])):
                total += row[np.uint32(columns[b])] * values[b]
            forms[plan] += 2 * values[a] * total
    return forms
