"""The plain flow LP on a grid, and its race against segment-lp and fictitious play.

A plan is a path with one arc for each battlefield, amount spent so far and bid, and a strategy is a
unit flow. The rival's best reply is a longest path, which the LP bounds by a potential on each
node. The rival may outbid by a hair, so the bound holds off the grid too.
"""

import math
import multiprocessing
import resource
import time
from itertools import count
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse
from scipy.optimize import linprog

import mixnash
from benchmarks.measure import report
from mixnash.core.regret import assess

TARGET = 2e-3
LEAD = 100
"""How many times sooner than the baselines segment-lp should reach the target."""
MOST_BYTES = 6 * 2**30
"""The address space that the flow LP may take."""
REPORTED = [(1_759, 0.0494), (25_000, 0.0307)]
"""The seconds and epsilon that the paper gives for 1,400 and 5,000 iterations."""
PLOT = Path(__file__).parent.parent / "docs" / "images" / "epsilon-time.png"


class Graph:
    """All ways to spend ``units``. Node ``q * (units + 1) + spent`` lies before battlefield q."""

    def __init__(self, fields, units):
        self.fields, self.width = fields, units + 1
        spent, total = np.triu_indices(self.width)
        arcs = []
        for q in range(fields):
            used = ((q > 0) | (spent == 0)) & ((q < fields - 1) | (total == units))
            arcs.append([np.full(used.sum(), q), spent[used], total[used]])
        field, spent, total = np.hstack(arcs)
        self.bid = total - spent
        self.tail, self.head = field * self.width + spent, (field + 1) * self.width + total
        nodes = (fields + 1) * self.width
        self.leaving = _ones(self.tail, nodes) - _ones(self.head, nodes)
        """Turns a flow into each node's net outflow."""
        self.supply = np.zeros(nodes)
        self.supply[[0, -1]] = 1, -1
        self.bidding = _ones(field * self.width + self.bid, fields * self.width)
        """Turns a flow into the chance of each bid on each battlefield."""

    def mixture(self, flow, step):
        """Take the flow apart into plans, following the fullest arc from each node."""
        used = np.flatnonzero(flow > 1e-10)
        left, tails, weights, plans = flow[used], self.tail[used], [], []
        while left.any():
            node, path = 0, []
            while (options := left * (tails == node)).any():
                path.append(options.argmax())
                node = self.head[used[path[-1]]]
            if len(path) == self.fields:
                weights.append(left[path].min())
                plans.append(self.bid[used[path]] * step)
                left[path] -= weights[-1]
            elif path:
                left[path[-1]] = 0  # A dead end that rounding left.
            else:
                break
        return mixnash.Mixture(np.divide(weights, sum(weights)), plans)


def _ones(rows, height):
    columns = np.arange(len(rows))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(height, len(rows)))


def security(game, player, step):
    """The strategy on the grid that concedes least. Both budgets are multiples of ``step``."""
    fields = game.worth.shape[1]
    units = [round(budget / step) for budget in game.rules.budgets]
    # Where a tie goes to this player, the rival keeps one step back to pay for its hairs.
    hairs = game.rules.tie_rule != f"player{2 - player}"
    own, rival = Graph(fields, units[player]), Graph(fields, units[1 - player] - hairs)
    states, replies = len(game.states[player]), len(game.states[1 - player])

    def each(number, block):
        return sparse.kron(sparse.eye_array(number), block)

    # The rival's gain from a bid is the stake times the chance that ours is no higher.
    stakes = [sparse.diags_array(row) for row in game.chances[:, None] * game.worth]
    stakes = sparse.hstack(stakes) if player else sparse.vstack(stakes)
    matched = sparse.kron(stakes, sparse.eye_array(rival.width, own.width))
    rise = sparse.eye_array(rival.width) - sparse.eye_array(rival.width, k=-1)
    # The columns are flows, gains and potentials; the last rows are inequalities.
    rows = sparse.block_array(
        [
            [each(states, own.leaving), None, None],
            [-matched @ each(states, own.bidding), each(replies * fields, rise), None],
            [None, each(replies, rival.bidding.T), -each(replies, rival.leaving.T)],
        ],
        format="csr",
    )
    levels = np.append(np.tile(own.supply, states), np.zeros(matched.shape[0]))
    flows = states * len(own.bid)
    cost = np.append(np.zeros(flows + matched.shape[0]), np.tile(rival.supply, replies))
    equal, below = rows[: len(levels)], rows[len(levels) :]
    found = linprog(cost, below, np.zeros(below.shape[0]), equal, levels, method="highs-ipm")
    return tuple(own.mixture(flow, step) for flow in np.split(found.x[:flows], states))


def flow_epsilon(game, step):
    """The certified epsilon of the two security strategies, in the true game."""
    profile = security(game, 0, step), security(game, 1, step)
    assert game.fault(profile) is None
    return assess(game, profile, mixnash.Effort()).epsilon


def refine(pipe):
    """Halve the grid's step until the target is met, sending each time, epsilon and step."""
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    game = mixnash.example("paper")
    flow_epsilon(game, 1)
    pipe.send("ready")
    began = time.perf_counter()
    for halvings in count():
        epsilon = flow_epsilon(game, step := 0.5**halvings)
        pipe.send((time.perf_counter() - began, epsilon, step))
        if epsilon <= TARGET:
            return


def baselines(game, seconds):
    """Fictitious play here and the flow LP in a child, on one core each, for ``seconds``."""
    context = multiprocessing.get_context("spawn")
    results, pipe = context.Pipe(duplex=False)
    child = context.Process(target=refine, args=(pipe,))
    child.start()
    try:
        pipe.close()
        results.recv()
        deadline = time.perf_counter() + seconds
        played = mixnash.solve(
            game, method="fictitious-play", epsilon=TARGET, time_limit=seconds, jobs=1
        )
        child.join(max(deadline - time.perf_counter(), 0))
        if child.exitcode:
            raise RuntimeError("the flow LP failed before its time was up")
    finally:
        child.kill()
        child.join()
    grids = []
    try:
        while True:
            grids.append(results.recv())
    except EOFError:
        return played, [grid for grid in grids if grid[0] <= seconds]


def curve(solution):
    return [(record.seconds, record.epsilon) for record in solution.history]


def plot(curves, path):
    """Each curve is the lowest epsilon so far, drawn as steps up to the end of its run."""
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for label, points in curves.items():
        seconds, epsilons = np.transpose(points)
        axes.step(seconds, np.minimum.accumulate(epsilons), where="post", label=label, linewidth=2)
    axes.plot(*np.transpose(REPORTED), "kD", label="Reported in the paper, on its hardware")
    axes.axhline(TARGET, color="grey", linestyle=":", label=f"The race's target, {TARGET:g}")
    axes.set(xscale="log", yscale="log", xlabel="Seconds of solving", ylabel="Epsilon")
    axes.set(title="The paper's game", xlim=(1e-2, 1e5))
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=130)


def main():
    game = mixnash.example("paper")
    # No method is charged for imports or for loading kernels.
    mixnash.solve(game, iterations=10)
    runs = [mixnash.solve(game, method="segment-lp", epsilon=TARGET) for _ in range(4)][1:]
    fast = sorted(runs, key=lambda run: run.seconds)[1]
    report("segment-lp, median of three", f"{fast.epsilon:.1e} in {fast.seconds:.2f} s")

    cutoff = 1.1 * LEAD * fast.seconds
    played, grids = baselines(game, cutoff)
    report(
        f"Fictitious play, {played.iterations:,} iterations",
        f"{played.epsilon:.1e} in {played.seconds:.1f} s",
    )
    for seconds, epsilon, step in grids:
        report(f"Flow LP, down to step 1/{1 / step:g}", f"{epsilon:.1e} in {seconds:.1f} s")
    slow = {"Fictitious play": curve(played), "Flow LP on a grid": [grid[:2] for grid in grids]}
    arrivals = [s for points in slow.values() for s, epsilon in points if epsilon <= TARGET]
    lead = min(arrivals, default=cutoff) / fast.seconds
    measured = f"{lead:.0f} times" if arrivals else f"over {lead:.0f} times: neither arrived"
    met = fast.epsilon <= TARGET and lead >= LEAD
    report(f"Lead over the better baseline at {TARGET:g}", measured, f"{LEAD} times", met)

    if grids and grids[-1][1] > TARGET:
        slow["Flow LP on a grid"].append((cutoff, math.inf))
    precise = mixnash.solve(game, method="segment-lp", epsilon=1e-5, time_limit=30)
    plot({"segment-lp": curve(precise), **slow}, PLOT)
