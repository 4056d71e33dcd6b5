import pytest

from mixnash.wording.layout import Table, table_text


@pytest.mark.parametrize("pattern", ["{}" + "x" * 50, "x" * 50 + "{}", "x" * 90 + "{}" + "x" * 90])
def test_long_names_stay_apart(pattern):
    names = [pattern.format(k) for k in (1, 2)]
    header, *rows = table_text(Table(names, [[name, "0"] for name in names])).splitlines()
    assert len(set(header.split("  "))) == len(set(rows)) == 2
    assert len(header) <= 82
