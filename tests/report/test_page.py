import base64
import os
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from made_solutions import made_up
from matplotlib.image import imread
from searches import sampled, slow
from toy_games import Guessing

import mixnash
from mixnash import Blotto, ClairvoyancePoker

NAMES = ["$5 or $6 \\x", "<script>x</script>", "東京 & \x1b[2J"]
BLOTTO = ["Bids", "Chance of winning"]
OTHERS = ["Actions", "The payoff of deviating"]
PURE = ["The plans"]
SIMPLEX = ["Plans on the simplex"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


class Page(HTMLParser):
    """The text, the tags, and the text of each plot by its title."""

    def __init__(self, source):
        super().__init__()
        self.text, self.tags, self.plots, self.links = "", set(), {}, []
        self.feed(source)

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        self.links += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            self.plots[attributes["alt"]] = [t.text for t in svg.iterfind(".//{*}text")]


@pytest.fixture
def report(tmp_path):
    def report(solution):
        mixnash.write_report(solution, tmp_path / "page.html")
        assert (tmp_path / "page.html").stat().st_size < 2_000_000
        return Page((tmp_path / "page.html").read_text("utf-8"))

    return report


def shuffled(count, outcomes):
    rng = np.random.default_rng(0)
    return [{"order": (rng.permutation(count) + 1).tolist()} for _ in range(outcomes)]


@sampled
@pytest.mark.parametrize(
    ("make", "titles"),
    [
        (lambda: mixnash.example("paper"), BLOTTO + SIMPLEX),
        (lambda: Blotto([5, 0], [1]), [*PURE, BLOTTO[1]]),
        (lambda: Blotto([1e9, 8e8], [1e-6] * 10, outcomes=shuffled(10, 10)), BLOTTO),
        (lambda: Blotto([5, 4, 0], [1, 2, 3], integer=True), PURE + BLOTTO + SIMPLEX),
        (lambda: Blotto([5, 4], [1, 2], contest="lottery"), BLOTTO),
        (lambda: ClairvoyancePoker(stack=2), OTHERS),
    ],
)
def test_every_kind_of_game_gets_its_plots(report, make, titles):
    page = report(made_up(make()))
    assert list(page.plots) == [*titles, "Convergence"]
    assert all(link.startswith("data:") for link in page.links)


def test_a_formula_game_shows_each_type(report):
    page = report(mixnash.solve(mixnash.example("first-price"), iterations=5))
    assert "expected payoffs" in page.text
    for title in OTHERS:
        assert {"v = 0", "v = 1"} <= {text.strip() for text in page.plots[title]}


def test_the_page_opens_with_the_answer(report):
    figures = {"payoffs": (0.5, -0.5), "value_bounds": (0.49871, 0.50129), "epsilon": 0.0012901}
    text = report(made_up(Guessing(), **figures)).text
    opening = text[: text.index("Convergence")]
    assert "is about 0.5, with certified bounds 0.4987 and 0.5013" in opening
    assert "epsilon = 0.0013 " in opening


def test_an_estimate_is_never_called_certified(report):
    hider = {"actions": {"x": [-1, 1]}, "payoff": lambda x, y: (x - y) ** 2}
    game = mixnash.FunctionGame([hider, {"actions": {"y": [-1, 1]}}], zero_sum=True)
    page = report(replace(mixnash.solve(game, iterations=2, epsilon=1e-9), history=()))
    everything = f"{page.text} {page.plots}".lower()
    assert "estimated" in everything
    assert "certified" not in everything
    assert "Target 1e-09 not reached" in page.text


def test_an_exact_solution_can_be_drawn(report):
    assert "epsilon = 0 " in report(mixnash.solve(Blotto([1, 1], [0, 0]), iterations=0)).text


@slow
def test_each_of_51_battlefields_is_named(report):
    names = [f"State {number}" for number in range(51)]
    page = report(made_up(Blotto([100, 80], range(1, 52), names=names), size=300))
    assert set(names) <= set(page.plots["Bids"]) & set(page.plots["Chance of winning"])


@slow
def test_500_battlefields_and_a_long_history_fit(report):
    page = report(made_up(Blotto([100, 80], range(1, 501)), rounds=50_000))
    assert "Battlefield 500" in page.plots["Bids"]
    assert all(f"Battlefield {number}" in page.text for number in range(1, 501))


def test_names_stay_text(report):
    page = report(made_up(Blotto([10, 7], [3, 2, 1], names=NAMES)))
    shown = [*NAMES[:2], "東京 & \\x1b[2J"]
    assert "script" not in page.tags
    assert all(name in page.text for name in shown)
    for title in BLOTTO[1:] + SIMPLEX:
        assert set(shown) <= set(page.plots[title])

    game = Guessing()
    game.players = ("<b>$a$</b>", "_second")
    page = report(made_up(game))
    assert "The value to <b>$a$</b> is" in page.text
    assert {"<b>$a$</b>: x", "_second: y"} <= set(page.plots["Actions"])


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_chromium_draws_the_page(report, tmp_path):
    report(made_up(Blotto([10, 7], [3, 2, 1], names=NAMES)))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync enable-logging=stderr window-size=1100,2200"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [shutil.which("chromium"), *(f"--{flag}" for flag in flags.split()), "--dump-dom"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'shot.png'}"]
    command += [(tmp_path / "page.html").as_uri()]
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)

    page = Page(ran.stdout)
    assert NAMES[1] in page.text
    assert "script" not in page.tags
    assert "CONSOLE" not in ran.stderr  # Where a blocked request would be reported.
    # Only plots use the second player's orange: bids, chances and the simplex, one under another.
    pixels = imread(tmp_path / "shot.png")[..., :3]
    orange = (pixels[..., 0] - pixels[..., 2] > 0.25).any(axis=1)
    assert (np.diff(np.flatnonzero(orange)) > 100).sum() == 2


def test_named_players_get_a_short_list_before_any_plot(report):
    game = Blotto([12, 10], [3, 2, 1], players=["Reds", "Blues"])
    text = report(made_up(game, size=50, value_bounds=(-6, 6))).text
    assert (
        text.index("Reds earns at least") < text.index("Blues: a short list") < text.index("Bids")
    )
    assert "Player 1" not in text


def test_a_pure_plan_is_drawn_as_bars():
    (axes,) = mixnash.plots.bars(mixnash.solve(mixnash.example("lottery"))).axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([5, 3, 2, 3, 1.8, 1.2])
