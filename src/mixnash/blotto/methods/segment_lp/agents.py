"""A game of three or more players as the search sees it: who meets whom, and for what."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.segment_lp.curves import Challenger
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.refinement import NARROWEST, NEAR, round_step
from mixnash.blotto.methods.segment_lp.scaled import CLEARANCE, LEAST_CHANCE, ScaledBudgets
from mixnash.blotto.proof.allocation import NUDGE
from mixnash.blotto.proof.crowd import Crowd
from mixnash.core.arrays import Floats

FIRST_NODES = np.r_[0.25, 1:8, 8 * 2.0 ** np.arange(12)]
"""The nodes of a first mesh, in steps of about a battlefield's share of the largest budget."""


class Contender(NamedTuple):
    """A player in one state. It also stands for all players who are alike in every way."""

    player: int
    weight: float
    """The chance of the state, times the number of those players."""
    budget: float
    caps: Floats
    costs: Floats
    meetings: dict[tuple[int, ...], Floats]
    """For each set of rivals, what beating them all earns on each battlefield."""
    challengers: dict[int, list[Challenger]]
    """This bidder against each rival, on each battlefield."""


class ScaledCrowd(ScaledBudgets):
    real: Crowd

    def __init__(self, crowd: Crowd):
        super().__init__(crowd)
        players, rules = range(crowd.count), crowd.rules
        rates = np.array(list(map(rules.effectiveness_of, players)), np.float64)
        self.rates = rates + np.zeros(self.fields)
        traits = self.rates, self.caps, self.floors, self.purses, crowd.costs, crowd.told
        firsts: dict[object, int] = {}
        self.models = [
            firsts.setdefault((i == crowd.favoured, *(x[i].tobytes() for x in traits)), i)
            for i in players
        ]
        """For each player, the first who is alike."""
        self._agents = [(i, s) for i in firsts.values() for s in range(len(self.purses[i]))]
        self.bidders = [self._bidder(*agent) for agent in self._agents]
        self.total = crowd.payoff(1, 0)
        """What all bidders win together, whatever they play. It is a share of the scale."""

    def first_meshes(self, number: int) -> list[Mesh]:
        """Atoms that just beat each rival's lowest and highest bid, and a few nodes between."""
        own, meshes = self.bidders[number], []
        worth = np.sum(list(own.meetings.values()), axis=0)
        # Each bidder has a clearance of their own, so that no two of these atoms tie.
        hair, near = CLEARANCE * max(self.budgets) * (1 + number), NEAR * (own.budget or 1)
        for q, share in enumerate(worth / (worth.sum() or 1)):
            rivals = [(x[q], self.bidders[rival].caps[q]) for rival, x in own.challengers.items()]
            lows = np.array([x.edges[0][0] for x, _ in rivals])
            covers = lows + [x.ratio * cap for x, cap in rivals]
            top = np.clip(covers.max(), 0, own.caps[q])
            atoms = np.r_[lows + hair, covers + hair, top].clip(0, own.caps[q])
            mesh = Mesh(np.unique([0, top]), np.zeros(1), near).with_atoms(atoms)
            usual = max(own.budget, *(x.ratio * max(self.budgets) for x, _ in rivals)) * share
            step = round_step(self, np.array(max(min(usual, top / 3), near)))
            meshes.append(
                mesh.with_nodes(max(lows.max(), 0) + step * FIRST_NODES, NARROWEST * near)
            )
        return meshes

    def _bidder(self, player: int, state: int) -> Contender:
        crowd, budget = self.real, float(self.purses[player][state])
        caps, scale = np.minimum(self.caps[player], budget), crowd.stakes.sum() or 1
        meetings = defaultdict[tuple[int, ...], Floats](lambda: np.zeros(self.fields))
        for outcome in np.flatnonzero(crowd.told[player] == state):
            agents = list(zip(self.models, crowd.told[:, outcome].tolist(), strict=True))
            rivals = sorted(map(self._agents.index, agents[:player] + agents[player + 1 :]))
            meetings[*rivals] += crowd.payoff(1, 0) * crowd.believed[player, outcome] / scale
        challengers = {
            rival: [self._against(player, self._agents[rival][0], *x) for x in enumerate(caps)]
            for rival in sorted(set().union(*meetings))
        }
        chance = max(crowd.rules.state_chances(player)[state], LEAST_CHANCE)
        weight = chance * self.models.count(player)
        return Contender(player, weight, budget, caps, self.costs[player], meetings, challengers)

    def _against(self, player: int, rival: int, q: int, cap: float) -> Challenger:
        """A tie passes one of the two edges, unless it favours one of the two players."""
        ratio, favoured = self.rates[rival, q] / self.rates[player, q], self.real.favoured
        shift = ratio * self.floors[rival, q] - self.floors[player, q]
        edges = [(shift, rival == favoured), (shift, player != favoured)]
        return Challenger(cap, ratio, edges, NUDGE * (self.budgets[player] or 1))
