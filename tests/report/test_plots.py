import matplotlib
import numpy as np
import pytest
from made_solutions import made_up
from matplotlib.figure import Figure
from toy_games import Guessing

from mixnash import Blotto, ClairvoyancePoker, MixnashError, Mixture, plots
from mixnash.report.slices import Slice
from mixnash.studies.table import Sweep


def test_deviations_are_the_true_gains():
    strategies = (Mixture([0.5, 0.5], [[-1], [1]]),), (Mixture.pure([0]),)
    first, second = plots.deviations(made_up(Guessing(), strategies=strategies), 60).axes
    x, gain = first.lines[0].get_data()
    assert len(x) > 200
    assert gain == pytest.approx(np.square(x) - 1)
    y, gain = second.lines[0].get_data()
    assert gain == pytest.approx(-np.square(y))


def test_deviations_are_conditional_on_the_state():
    bets = Mixture.pure([1]), Mixture.pure([0])
    game = ClairvoyancePoker(stack=1)
    solution = made_up(game, strategies=(bets, (Mixture.pure(np.ones(len(game.sizes))),)))
    (winner, loser, _), (_, fold, _) = (a.lines for a in plots.deviations(solution, 60).axes)
    assert fold.get_ydata()[[0, 1, -1]] == pytest.approx([-0.5, 0, 0.5])
    assert winner.get_ydata() == pytest.approx(np.array(winner.get_xdata()) - 1)
    assert loser.get_ydata() == pytest.approx(-np.array(loser.get_xdata()))


@pytest.mark.parametrize("integer", [False, True])
def test_a_deviation_under_a_budget_can_be_played(integer):
    game = Blotto([10, 7], [1, 2, 3, 4], integer=integer)
    one = Slice(made_up(game), 0, 0, 2)
    for place in one.places():
        assert game.spaces[0].fault(Mixture.pure(one.action_at(place))) is None


def test_bids_and_chances_show_the_strategies():
    game = Blotto([10, 7], [3, 2, 1])
    strategies = (Mixture([1], [[0, 6, 4]], [[4, 2, 4]]),), (Mixture.pure([1, 3, 3]),)
    solution = made_up(game, strategies=strategies)
    uniform, atom = (line.get_data() for line in plots.bids(solution).axes[0].lines)
    assert np.interp([1, 3], *uniform) == pytest.approx([0.25, 0.75])
    assert np.interp([0.99, 1.01], *atom) == pytest.approx([0, 1])
    bars = plots.chances(solution).axes[0].containers[0]
    assert [bar.get_width() for bar in bars] == pytest.approx([0.75, 0.75, 1])
    assert [axes.get_title("left") for axes in plots.bids(solution, [2]).axes] == ["Battlefield 3"]


def test_a_long_history_keeps_its_extremes():
    solution = made_up(Guessing(), rounds=30_000)
    epsilons = [record.epsilon for record in solution.history]
    drawn = plots.convergence(solution).axes[1].lines[0].get_ydata()
    assert len(drawn) < 1100
    assert (drawn.min(), drawn.max()) == (min(epsilons), max(epsilons))


def test_a_sweep_has_a_line_for_each_other_value():
    rows = [
        {"a": a, "b": b, "value": a * b, "payoff_1": a * b, "epsilon": 0.1, "certified": a > 1}
        | {"value_lower": a * b - 0.1, "value_upper": a * b + 0.1, "status": "converged"}
        for a in (2, 1)
        for b in (1, 2, 3)
    ]
    rows.append(dict.fromkeys(rows[0]) | {"a": 2, "b": 4, "status": "failed"})
    figure = plots.sweep(Sweep(("a", "b"), ("Row", "Column"), tuple(rows)))
    one, two = figure.axes[0].lines
    assert list(one.get_ydata()) == [1, 2, 3]
    assert two.get_ydata() == pytest.approx([2, 4, 6, np.nan], nan_ok=True)
    assert "estimated" in figure.axes[0].get_title("left")
    assert [text.get_text() for text in figure.legends[0].texts] == ["a = 1", "a = 2", "failed"]


def test_plots_show_in_a_notebook_and_leave_the_settings_alone():
    before = matplotlib.rcParams["font.family"]
    figure = plots.actions(made_up(Guessing()))
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert matplotlib.rcParams["font.family"] == before


def test_a_plot_that_does_not_apply_says_so():
    with pytest.raises(MixnashError, match="for Blotto games"):
        plots.bids(made_up(Guessing()))
    four = made_up(Blotto([1, 1], [1] * 4))
    with pytest.raises(MixnashError, match="divided in three"):
        plots.simplex(four)
    with pytest.raises(MixnashError, match="from 0 to 3"):
        plots.chances(four, [4])
