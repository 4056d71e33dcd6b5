import pytest

from mixnash import Blotto
from mixnash.methods.auto import choose
from mixnash.methods.options import Options

WAR = {"values": [1, 1, 1], "objective": "majority"}


@pytest.mark.parametrize(
    ("keys", "alias", "name"),
    [
        ({"values": [1, 2], "contest": "linear", "width": 1}, "double-oracle", "linear-oracle"),
        ({"player_values": [[1, 2], [2, 1]]}, "segment-lp", "alternating-lp"),
        (WAR | {"integer": True}, "double-oracle", "listed-oracle"),
        (WAR, "multiplicative-weights", "triangle"),
    ],
)
def test_a_general_name_picks_the_method_that_is_made_for_the_game(keys, alias, name):
    for asked in ("auto", alias, name):
        assert choose(Blotto([10, 8], **keys), Options(method=asked))[0].name == name
