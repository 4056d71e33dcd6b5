"""A group's payoff, written out over a few *slots*, each of which holds members who play alike."""

from mixnash.expression.lists import Member, expand
from mixnash.expression.tape import Tape
from mixnash.model.roster import Roster, Slots


def over_slots(tape: Tape, root: int, roster: Roster, player: int, slots: Slots) -> int:
    """Write out a player's payoff over the given number of slots per group; return its node."""
    members: dict[int, list[Member]] = {}
    for group in roster.groups:
        faced, filled, members[group] = roster.members(group, player), slots[group], []
        for slot in range(filled):
            nodes = map(tape.variable, roster.slot(group, slot, filled))
            if filled in (1, faced):
                count = tape.constant(faced // filled)
            else:
                count = tape.variable(roster.count_variable(group, slot))
                tape.whole[count] = 1, roster.counts[group]
            members[group].append(
                Member(dict(zip(roster.typical(group), nodes, strict=True)), count)
            )
    return expand(tape, root, members)
