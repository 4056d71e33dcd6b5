"""The expectation over a group whose members fall into a few classes, such as above and below.

Members of one class have the same entry in every reduction. So the formula depends only on the
number of members in each class, and those numbers have a multinomial distribution.
"""

import math
from itertools import product

from mixnash.expression.lists import REDUCTIONS
from mixnash.reductions.integration.group import MOST_COMPARISONS, Group
from mixnash.reductions.integration.multinomial import compositions
from mixnash.reductions.integration.symbols import Intractable, Multinomial

MOST_COMPOSITIONS = 600_000
"""The most terms of a multinomial sum. That is enough for 1,000 members in three classes."""

MOST_BY_ATOMS = 5000
"""The limit where each atom is a class. It is lower, as no class is empty and no term drops out."""

MOST_WRITTEN_OUT = 300
"""The limit for a sum that must be written out, because its function reads other variables too."""

Classes = dict[tuple[int, ...], int]
"""Maps the values that the entries take in a class to the node of that class's probability."""


def by_classes(group: Group, root: int, size: int, weight: int) -> int:
    """The mean of ``root`` times the product of all ``size`` members' weights."""
    symbols, tape, reductions = group.symbols, group.tape, group.reductions(root)
    if any(map(group.is_nested, reductions)):
        raise Intractable
    entries, most = list(map(group.entry, reductions)), MOST_COMPOSITIONS
    if (classes := _by_comparisons(group, entries, weight)) is None:
        classes, most = _by_atoms(group, entries, weight), MOST_BY_ATOMS
    if len(classes) <= 1:
        terms = 1
    elif (terms := math.comb(size + len(classes) - 1, size)) > most:
        raise Intractable
    variables = tuple(symbols.fresh(0, size) for _ in classes)
    counts = list(map(tape.variable, variables))
    tape.whole |= dict.fromkeys(counts, (0, size))
    changes = {
        place: _reduced(group, tape.nodes[place].op, [key[k] for key in classes], counts)
        for k, place in enumerate(reductions)
    }
    function, masses = symbols.substitute(root, changes), list(classes.values())
    if terms > 1 and tape.reads[function] <= {*variables} and symbols.bounds(weight).lo >= 0:
        return symbols.call(Multinomial(size, variables, function), *masses)
    if terms > MOST_WRITTEN_OUT:
        raise Intractable
    parts = []
    for row in compositions(size, len(classes)).tolist():
        numbers = list(map(tape.constant, row))
        ways = tape.constant(math.factorial(size) // math.prod(map(math.factorial, row)))
        value = symbols.substitute(function, dict(zip(counts, numbers, strict=True)))
        powers = (group.apply("pow", *pair) for pair in zip(masses, numbers, strict=True))
        parts.append(symbols.joined("mul", [value, ways, *powers]))
    return symbols.joined("add", parts)


def _by_comparisons(group: Group, entries: list[int], weight: int) -> Classes | None:
    """Return the classes by the signs of a few comparisons, or None if those do not suffice."""
    symbols, tape, signs = group.symbols, group.tape, set(group.comparisons(entries))
    outer = sorted(signs.intersection(entries).union(
        arg for _, node, _ in tape.steps(entries, signs) for arg in node.args if arg in signs
    ))  # fmt: skip
    if not 0 < len(outer) <= MOST_COMPARISONS:
        return None
    cases: dict[tuple[int, ...], list[int]] = {}
    for values in product((-1, 0, 1), repeat=len(outer)):
        changes = dict(zip(outer, map(tape.constant, values), strict=True))
        key = tuple(symbols.substitute(entry, changes) for entry in entries)
        if any(map(group.varies, key)):
            return None
        case = [symbols.substitute(weight, changes), *map(symbols.is_sign, outer, values)]
        cases.setdefault(key, []).append(symbols.joined("mul", case))
    masses = {key: group.mean(symbols.joined("add", each)) for key, each in cases.items()}
    return {key: mass for key, mass in masses.items() if mass != symbols.zero}


def _by_atoms(group: Group, entries: list[int], weight: int) -> Classes:
    """Return the classes of a strategy of atoms alone, such as entering a market or not."""
    if group.support.types:
        raise Intractable
    cases: dict[tuple[int, ...], list[int]] = {}
    for atom in group.support.atoms:
        *key, own = map(group.values(atom.values), [*entries, weight])
        if any(map(group.varies, [*key, own])):
            raise Intractable
        mass = group.apply("mul", own, group.tape.variable(atom.weight))
        cases.setdefault(tuple(key), []).append(mass)
    return {key: group.symbols.joined("add", masses) for key, masses in cases.items()}


def _reduced(group: Group, op: str, values: list[int], counts: list[int]) -> int:
    """Return the node of a reduction over ``counts[k]`` members with the entry ``values[k]``."""
    symbols, apply, pairs = group.symbols, group.apply, list(zip(values, counts, strict=True))
    if op == "sum_over":
        return symbols.joined("add", (apply("mul", *pair) for pair in pairs))
    absent = symbols.one
    if op == "prod_over":
        pairs = [(v if v == symbols.zero else apply("pow", v, n), n) for v, n in pairs]
    else:
        absent = symbols.joined("max" if op == "min_over" else "min", values)
    present = (apply("where", apply("min", n, symbols.one), v, absent) for v, n in pairs)
    return symbols.joined(REDUCTIONS[op], present)
