"""Each fault in a draw gets one message that names its place."""

import pytest

import mixnash
from mixnash import FormulaGame, MixnashError

UNIFORM = {"uniform": [0, 1]}


def auction(kind=UNIFORM, chance=None, **changes):
    bidder = {"count": 3, "actions": {"b": [0, 1]}, "types": {"v": kind}}
    bidder |= {"payoff": "(v - b)*highest(b, others.b)", **changes}
    return {"game": "formula", "players": [bidder]} | ({"chance": chance} if chance else {})


SHOCK = {"a": UNIFORM}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            auction(chance={"a": {"uniform": [0, "c"]}, "c": UNIFORM}),
            "'c' is not drawn before this",
        ),
        (auction({"uniform": [0, "b"]}, SHOCK), "'b' is an action"),
        (auction({"uniform": [0, "zz"]}, SHOCK), "unknown name 'zz'; use a, or"),
        (auction({"uniform": ["a", 0.5]}, SHOCK), "the ends cross at a = 1"),
        (auction({"normal": [0, "a - 0.5"]}, SHOCK), "the standard deviation is not above 0"),
        (auction({"values": [0, 1], "probabilities": ["a", "a"]}, SHOCK), "do not sum to 1"),
        (auction({"pdf": "v - 0.5", "range": [0, 1]}), "pdf: is negative near v = 0"),
        (auction({"pdf": "v - a", "range": [0, 1]}, SHOCK), "pdf: is negative somewhere at a = 1"),
        (auction({"pdf": "0*v", "range": [0, 1]}), "pdf: is 0 throughout"),
        (auction({"data": list(range(10_001))}), "the limit is 10000"),
        (auction(payoff="kth(4, b, others.b)"), "past the list, which has 3"),
        (auction(chance=SHOCK, count=101), "a group is limited to 100"),
        (auction(chance={f"a{k}": UNIFORM for k in range(9)}), "the limit is 8"),
        (auction(chance={"v": UNIFORM}), "'v' is already a chance variable"),
        (auction(chance=SHOCK, actions={"b": [0, "a"]}), "'a', which the player does not know"),
        (auction(chance=SHOCK, sees=["a"]), "'a' stands in no stage"),
    ],
)
def test_a_bad_draw_is_named(keys, message):
    with pytest.raises(MixnashError, match=message):
        FormulaGame.from_dict(keys)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1\nabc\n3", "line 3, column 'Value': 'abc' is not a number"), ("2\n2", "only the value 2")],
)
def test_a_bad_column_is_named(tmp_path, rows, message):
    (path := tmp_path / "values.csv").write_text(f"Value\n{rows}\n", "utf-8")
    with pytest.raises(MixnashError, match=message):
        mixnash.solve(auction({"file": str(path), "column": "Value"}))


def test_a_stated_bid_may_not_read_unseen_chance_or_leave_its_interval():
    game = mixnash.example("affiliated")
    with pytest.raises(MixnashError, match="uses 'T', which Group 1 does not know"):
        mixnash.check(game, {"b": "T"})
    with pytest.raises(MixnashError, match="outside its interval"):
        mixnash.check(game, {"b": "2*s"})
