"""What a bid wins against several rivals: the product of their CDFs, and its tangent."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from mixnash.blotto.methods.segment_lp.agents import Contender
from mixnash.blotto.methods.segment_lp.bins import masses_of, rows_of
from mixnash.blotto.methods.segment_lp.curves import GainCurve
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Mix, Plans
from mixnash.core.arrays import Floats


class CrowdMasses:
    """All bidders' masses on their own meshes. The bins run by bidder, and then by battlefield."""

    def __init__(self, meshes: list[list[Mesh]], mixes: list[Mix]):
        self.meshes, self.mixes, self.fields = meshes, mixes, len(meshes[0])
        self.starts = np.cumsum([0, *(mesh.size for own in meshes for mesh in own)])
        self.size = int(self.starts[-1])
        pairs = zip(meshes, mixes, strict=True)
        self.totals = self.split(np.hstack([w @ masses_of(own, x) for own, (x, w) in pairs]))
        self.cdfs = np.hstack([masses.cumsum() for own in self.totals for masses in own])

    def split(self, numbers: Floats) -> list[list[Floats]]:
        parts = np.split(numbers, self.starts[1:-1])
        return [parts[first : first + self.fields] for first in range(0, len(parts), self.fields)]

    def curves(self, bidder: Contender) -> list[GainCurve]:
        """What each bid wins less its cost. It is convex between knots, so chords are taken."""
        found = []
        for q, cost in enumerate(bidder.costs):
            each = {
                rival: own[q].curve(self.meshes[rival][q], self.totals[rival][q])
                for rival, own in bidder.challengers.items()
            }
            bids = np.unique(np.hstack([curve.bids for curve in each.values()]))
            widths, beaten = np.append(np.diff(bids), 1), {}
            for rival, curve in each.items():
                slopes = curve.slopes[np.searchsorted(curve.bids, bids, side="right") - 1]
                beaten[rival] = (curve.at(bids) + np.outer([0, 1], slopes * widths)) / 2
            wins = [
                x[q] * np.prod([beaten[k] for k in met], 0) for met, x in bidder.meetings.items()
            ]
            first, last = np.sum(wins, axis=0)[:, None]
            found.append(GainCurve(bids, first - cost * bids, (last - first) / widths - cost))
        return found

    def tangent(self, bidder: Contender, rows: Plans) -> tuple[csr_array, Floats]:
        """Each deviation's gain to first order here: a matrix for ``cdfs``, and a constant."""
        places, shares, beaten = {}, {}, {}
        for rival, own in bidder.challengers.items():
            fields = zip(own, self.meshes[rival], rows.lows.T, strict=True)
            bins, parts = map(
                np.array, zip(*(x.takings(mesh, y) for x, mesh, y in fields), strict=True)
            )
            places[rival] = bins + self.starts[rival * self.fields :][: self.fields, None, None]
            shares[rival] = parts / 2
            beaten[rival] = (self.cdfs[places[rival]] * shares[rival]).sum(1).clip(0, 1)
        slopes = defaultdict[int, Floats](lambda: np.zeros(rows.lows.T.shape))
        constant = -rows.lows @ bidder.costs
        for rivals, stakes in bidder.meetings.items():
            chances = np.array([beaten[rival] for rival in rivals])
            constant -= (len(rivals) - 1) * stakes @ chances.prod(0)
            for k, rival in enumerate(rivals):
                slopes[rival] += stakes[:, None] * np.delete(chances, k, 0).prod(0)
        columns = np.vstack([field for rival in slopes for field in places[rival]])
        data = np.vstack([x for rival in slopes for x in shares[rival] * slopes[rival][:, None]])
        return rows_of(columns, data, self.size), constant
