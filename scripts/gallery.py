"""Write the gallery from the shipped examples, and draw the pictures that are missing.

``python scripts/gallery.py NAME ...`` also draws those of the named examples again.
"""

import io
import re
import sys
import tomllib
from pathlib import Path

from PIL import Image

import mixnash
from mixnash import examples

DOCS = Path(__file__).parent.parent / "docs"

SECONDS = 60
"""For one solve, in which kernels may have to be compiled."""

DPI, COLOURS, MAP_COLOURS = 72, 16, 96
"""Enough for lines and labels, in some 5 kB. A map needs more colours for its blends."""

CHAPTERS = {"formula": "Formula games", "staged": "Stages and constraints", "blotto": "Blotto"}
"""By kind of game. Any other kind comes last."""

OPENING = """# Gallery

This page shows every shipped game, with its known answer and the strategies that a solve finds. To
solve one and draw its picture:

```python
import mixnash

solution = mixnash.solve(mixnash.example("all-pay"))
mixnash.plots.actions(solution).savefig("all-pay.png")
```

`mixnash example all-pay` prints the game's file, which you can save and change.

Most pictures show cumulative distributions. A jump is an action that is played with positive
probability, and a slope is a range that is played at random. For a game with continuous types, the
picture shows each type's action and payoff instead, and for a game in stages each mover's
rule. A game with lists has its plans as bars. `make gallery` writes this page.
"""


def plot_for(solution):
    game = solution.game
    if (game.zero_sum or not game.has_stages) and len(game.charts(solution.strategies)) > 1:
        return mixnash.plots.maps
    if solution.account:
        return mixnash.plots.rules if solution.account.traces else mixnash.plots.prospects
    if game.kind == "blotto":
        return mixnash.plots.bids
    if any(space.typed[0][0] != space.names[0] for space in game.spaces):
        return mixnash.plots.bars
    return mixnash.plots.types if any(game.priors) else mixnash.plots.actions


def draw(name, path):
    solution = mixnash.solve(mixnash.example(name), time_limit=SECONDS)
    print(f"{name}: {solution.status}, epsilon {solution.epsilon:.1e}", flush=True)
    plot = plot_for(solution)
    colours = MAP_COLOURS if plot is mixnash.plots.maps else COLOURS
    plot(solution).savefig(raw := io.BytesIO(), format="png", dpi=DPI)
    picture = Image.open(raw).convert("RGB").quantize(colours, Image.Quantize.MAXCOVERAGE)
    picture.save(path, optimize=True)


def section(name, text):
    """The file's opening comment in prose, a link to the file, and the picture."""
    opening = re.match(r"(?:#.*\n)+", text)[0]
    prose = re.sub(r"[*_<\[]", r"\\\g<0>", re.sub(r"(?m)^# *", "", opening))
    prose = prose.replace("\nKnown answer:", "\n\n**Answer:**")
    return (
        f"### {name}\n\n{prose}"
        f"The game file is [{name}.toml](../../src/mixnash/examples/{name}.toml).\n\n"
        f"![{name}](../images/gallery/{name}.png)\n"
    )


def page():
    chapters = {title: {} for title in (*CHAPTERS.values(), "Other games")}
    for name in examples.descriptions():
        text = examples.path_of(name).read_text("utf-8")
        kind = (
            "staged"
            if re.search(r"(?m)^(stages|constraints) =", text)
            else tomllib.loads(text)["game"]
        )
        chapters[CHAPTERS.get(kind, "Other games")][name] = text
    parts = [OPENING]
    for title, texts in chapters.items():
        parts += [f"## {title}\n", *map(section, texts, texts.values())]
    return "\n".join(parts)


def main(again):
    (folder := DOCS / "images" / "gallery").mkdir(exist_ok=True)
    paths = {name: folder / f"{name}.png" for name in examples.descriptions()}
    for path in set(folder.iterdir()) - set(paths.values()):
        path.unlink()
    for name, path in paths.items():
        if name in again or not path.exists():
            draw(name, path)
    (DOCS / "reference" / "gallery.md").write_text(page(), "utf-8")


if __name__ == "__main__":
    main([examples.path_of(name).stem for name in sys.argv[1:]])
