"""Each player's proof is only as tight as that player's claim needs."""

from dataclasses import replace

import mixnash


class Obliging(mixnash.Game):
    """Nobody can gain, and a proof uses all of its tolerance."""

    def __init__(self):
        super().__init__([mixnash.Space(["x"], 0, 1)] * 2)
        self.asked = [], []

    def payoffs(self, profile):
        return 0 * profile[0][0].mean().repeat(2)

    def best_response(self, player, state, profile, effort):
        self.asked[player].append(effort.tolerance)
        return mixnash.Response(profile[player][state].points[0], 0.0, effort.tolerance)


def test_neither_a_tiny_regret_nor_a_tiny_gain_tightens_a_loose_claim():
    solved = mixnash.solve(Obliging(), epsilon=1e-3, iterations=0, initial=[[0], [0]])
    claims = {"regrets": (1e-4, 1e-14), "epsilon": 1e-4, "gains": (1e-12, 0)}
    assert mixnash.verify(replace(solved, game=(game := Obliging()), **claims)).problems == ()
    assert min(game.asked[0]) > 1e-7 and min(game.asked[1]) <= 1e-14
