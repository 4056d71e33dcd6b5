from dataclasses import replace

import numpy as np
import pytest

import mixnash
from mixnash import Mixture
from mixnash.wording.words import in_words

SOLVED = mixnash.solve(mixnash.example("guessing"))


def said(weights, points, ends=None):
    columns = (None if side is None else np.reshape(side, (-1, 1)) for side in (points, ends))
    strategy = (Mixture(weights, *columns),)
    return in_words(replace(SOLVED, strategies=(strategy, strategy)))[1][1].partition(": ")[2]


@pytest.mark.parametrize(
    ("mixture", "words"),
    [
        (([1], [0.2500000001]), "x = 0.25"),
        (([0.5, 0.5, 1e-9], [-1, 1, 0.3]), "x is 50% at -1; 50% at 1"),
        (
            ([0.2, 0.1, 0.1, 0.6], [0, 0, 0.1, 0.5], [0, 0.1, 0.2, 0.5]),
            "x is 20% at 0; 20% evenly over [0, 0.2]; 60% at 0.5",
        ),
        (
            ([0.1, 0.4, 0.5], [0, 0.1, 0.7], [0.1, 0.2, 0.9]),
            "x is 50% unevenly over [0, 0.2] with quartiles 0.1063, 0.1375 and 0.1688; "
            "50% evenly over [0.7, 0.9]",
        ),
        (
            ([0.6, *[0.002] * 200], [1, *np.linspace(0.1, 0.3, 100), *np.linspace(0.6, 0.8, 100)]),
            "x is 20% on 100 points in [0.1, 0.3] with quartiles 0.148, 0.199 and 0.249; "
            "20% on 100 points in [0.6, 0.8] with quartiles 0.648, 0.699 and 0.75; 60% at 1",
        ),
    ],
)
def test_atoms_ranges_and_gaps(mixture, words):
    assert said(*mixture) == words


def test_the_words_come_first_in_every_view(tmp_path):
    mixnash.write_report(SOLVED, page := tmp_path / "page.html")
    assert str(SOLVED).startswith("Answer   an epsilon-equilibrium in partly mixed strategies\n")
    for view in (str(SOLVED), SOLVED._repr_html_(), page.read_text("utf-8")):
        assert view.index("x is 50% at -1; 50% at 1") < view.index("ertified")


def test_what_has_not_converged_is_not_called_an_equilibrium():
    solution = mixnash.solve(mixnash.example("paper"), iterations=30)
    assert in_words(solution)[0] == ("Answer", "mixed strategies")
    assert in_words(solution)[1][1].startswith("Player 1: a mix of ")
