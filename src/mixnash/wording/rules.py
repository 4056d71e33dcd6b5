"""A rule in words: "after x, y falls from 0.5 to 0.1, and is 0 from x = 0.8"."""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.account import Dial, Manner, Trace
from mixnash.core.arrays import Floats
from mixnash.wording.digits import to_digits
from mixnash.wording.words import FAINT, percent

WOBBLE = 1e-3
"""A rise or a fall by less than this share of the largest action is not told."""

LEVEL = 1e-6
"""A step is level if its slope would change the action by less than this share over the range."""

SLIVER = 1e-4
"""A stretch narrower than this share of the range is told only if it begins or ends the range."""

MOST_STRETCHES, MOST_RUNS = 6, 9
"""A rule that needs more phrases, or more ranges of types, is told by its extreme actions."""

MOST_MIXED = 4
"""A mixture of more actions than this is told by its range and its mean."""

_ABSENT = {Manner.UNMADE: "is not played", Manner.STUCK: "has no feasible value"}


class _Stretch(NamedTuple):
    """The places from ``first`` to ``last``, over which a rule does one thing."""

    verb: str
    first: int
    last: int


def rule_in_words(trace: Trace) -> str:
    along, teller = trace.along, _Teller(trace)
    opening = f"after {along.name}{held_in_words(trace.held)}, "
    if along.is_type:
        word = "after" if any(not dial.is_type for dial, _ in trace.held) else "with"
        opening = f"{word} {_equations(trace.held)}, " * bool(trace.held)
    phrases = (
        teller.cases() if along.values else teller.types() if along.is_type else teller.courses()
    )
    if not 0 < len(phrases) <= MOST_STRETCHES:
        phrases = teller.overall()
    listed = f"{', '.join(phrases[:-1])}{', and ' * (len(phrases) > 1)}{phrases[-1]}"
    return f"{opening}{trace.action.name} {listed}"


def held_in_words(held: Sequence[tuple[Dial, float]]) -> str:
    """The numbers that a trace holds fixed, in brackets after a space, or nothing."""
    return f" (with {_equations(held)})" * bool(held)


def _equations(held: Sequence[tuple[Dial, float]]) -> str:
    return " and ".join(f"{dial.name} = {value_of(dial, x)}" for dial, x in held)


def value_of(dial: Dial, value: float, unit: float | None = None, digits: int | None = None) -> str:
    """The name of a choice, a listed value in full, or a real number in a few digits."""
    if dial.choices:
        return dial.choices[round(value)]
    if dial.values:
        return f"{value:z.12g}"
    unit = unit or max(abs(value), (dial.high - dial.low) / 10)
    return to_digits(value, unit, digits or dial.digits)


def _course(numbers: Floats, shown: Callable[[float], str]) -> str:
    """Say how numbers run, as in "0.5", "falling from 1 to 0.5" or "between 0.2 and 1"."""
    least, most = numbers.min(), numbers.max()
    if most - least <= WOBBLE * np.abs(numbers).max():
        return shown(numbers[len(numbers) // 2])
    if abs(change := numbers[-1] - numbers[0]) < (1 - WOBBLE) * (most - least):
        return f"between {shown(least)} and {shown(most)}"
    return (
        f"{'rising' if change > 0 else 'falling'} from {shown(numbers[0])} to {shown(numbers[-1])}"
    )


class _Teller:
    def __init__(self, trace: Trace):
        self.trace, self.acts = trace, trace.manners <= Manner.MIXED
        largest = np.abs([trace.low[self.acts], trace.high[self.acts]]).max(initial=0)
        self.unit = float(max(largest, (trace.action.high - trace.action.low) / 100))
        self.reached = np.flatnonzero(trace.manners != Manner.UNREACHED)
        self.always = "throughout"
        if trace.along.is_type:
            typed = any(dial.is_type for dial, _ in trace.held)
            self.always = f"for every {trace.along.name if typed else 'type'}"

    def cases(self) -> list[str]:
        """The phrases for a rule along a discrete number."""
        along, phrases = self.trace.along, []
        for phrase, run in groupby(
            self.reached.tolist(), lambda k: self._phrase(self._whole(k, k))
        ):
            values = [value_of(along, self.trace.places[k]) for k in run]
            if len(values) == len(self.reached):
                return [f"{phrase} {self.always}"]
            few = along.choices or len(values) <= 3
            listed = " or ".join(values) if few else f"{values[0]} to {values[-1]}"
            phrases.append(f"{phrase} if {along.name} = {listed}")
        return phrases

    def types(self) -> list[str]:
        """The phrases for a rule along a continuous type. Types who act alike are told together."""
        along, alike, stretches = self.trace.along, dict[str, list[str]](), self._stretches()
        runs = [(phrase, list(run)) for phrase, run in groupby(stretches, self._phrase)]
        if len(runs) > MOST_RUNS:
            return []
        for k, (phrase, run) in enumerate(runs):
            low, high = (
                value_of(along, x) for x in self.trace.places[[run[0].first, run[-1].last]]
            )
            inner = f"above {low}" if k == len(runs) - 1 else f"from {low} to {high}"
            alike.setdefault(phrase, []).append(inner if k else f"below {high}")
        if len(runs) == 1:
            is_level = stretches[0].verb not in ("rises", "falls", "mixes")
            return [f"{runs[0][0]} {self.always if is_level else f'as {along.name} rises'}"]
        return [f"{phrase} for {along.name} {' or '.join(own)}" for phrase, own in alike.items()]

    def courses(self) -> list[str]:
        """The phrases for a rule along a real number."""
        first, *rest = stretches = self._stretches()
        phrases = list(map(self._phrase, stretches))
        sloped = [each.verb in ("rises", "falls") for each in stretches]
        if not rest:
            return [phrases[0] + " throughout" * (not sloped[0] and first.verb != "mixes")]
        if self._is_point(first):
            phrases[0] += f" at {self._place(first.first)}"
        elif not sloped[0]:
            phrases[0] += f" up to {self._place(first.last)}"
        for k, each in enumerate(rest, 1):
            if self._is_point(each):
                phrases[k] += f" at {self._place(each.last)}"
            elif k == 1 and (not sloped[0] or self._is_point(first)):
                phrases[k] = f"then {phrases[k]}"
            else:
                phrases[k] += f" {'beyond' if sloped[k] else 'from'} {self._place(each.first)}"
        return phrases + self._lone_play()

    def _lone_play(self) -> list[str]:
        """A phrase for the play, if it stands on a jump and differs from both its sides."""
        if not (trace := self.trace).play:
            return []
        place, action = trace.play
        near = self.acts & (np.abs(trace.places - place) < SLIVER * np.ptp(trace.places))
        off = np.maximum(trace.low[near] - action, action - trace.high[near])
        if not trace.breaks[1:][near[1:]].any() or (off <= WOBBLE * self.unit).any():
            return []
        return [f"is {self._value(action)} at {trace.along.name} = {value_of(trace.along, place)}"]

    def overall(self) -> list[str]:
        """The phrases for a rule with too many stretches to tell."""
        trace, phrases = self.trace, []
        if self.acts.any():
            low, high = map(self._value, (trace.low[self.acts].min(), trace.high[self.acts].max()))
            steps = np.diff(trace.mean[self.acts])
            ways = [f"rises from {low} to {high}", f"falls from {high} to {low}"]
            steady = [w for w, up in zip(ways, (steps, -steps), strict=True) if (up >= 0).all()]
            phrases = steady[:1] or [f"varies between {low} and {high}"]
        told = _ABSENT | {Manner.MIXED: "is mixed"}
        return phrases + [f"{words} in places" for m, words in told.items() if m in trace.manners]

    def _stretches(self) -> list[_Stretch]:
        trace, found = self.trace, []
        for first, after in pairwise([*np.flatnonzero(trace.breaks), len(trace.places)]):
            if trace.manners[first] == Manner.PURE and after > first + 1:
                found += self._slopes(first, after - 1)
            elif trace.manners[first] != Manner.UNREACHED:
                found.append(self._whole(first, after - 1))
        told: list[_Stretch] = []
        for k, each in enumerate(found):
            is_end = k in (0, len(found) - 1) and each.verb != _ABSENT[Manner.UNMADE]
            if told and each.verb == "is" and self._phrase(told[-1]) == self._phrase(each):
                told[-1] = told[-1]._replace(last=each.last)
            elif is_end or not self._is_point(each):
                told.append(each)
        return told or found[:1]

    def _whole(self, first: int, last: int) -> _Stretch:
        manner = Manner(self.trace.manners[first])
        verb = _ABSENT.get(manner, "mixes" if manner == Manner.MIXED else "is")
        return _Stretch(verb, first, last)

    def _slopes(self, first: int, last: int) -> list[_Stretch]:
        """Where a rule without jumps rises, falls and is level."""
        places, means = self.trace.places, self.trace.mean
        steps, gaps = np.diff(means[first : last + 1]), np.diff(places[first : last + 1])
        signs = np.sign(steps) * (np.abs(steps) > LEVEL * self.unit * gaps / np.ptp(places))
        cuts = first + np.r_[0, np.flatnonzero(np.diff(signs)) + 1, len(signs)]
        found: list[_Stretch] = []
        for start, end in pairwise(cuts.tolist()):
            change = means[end] - means[start]
            verb = "is" if abs(change) <= WOBBLE * self.unit else "rises" if change > 0 else "falls"
            slight = verb == "is" and places[end] - places[start] < 10 * WOBBLE * np.ptp(places)
            if found and (slight or found[-1].verb == verb):
                found[-1] = found[-1]._replace(last=end)
            elif not slight:
                found.append(_Stretch(verb, start if found else first, end))
        return found or [_Stretch("is", first, last)]

    def _phrase(self, stretch: _Stretch) -> str:
        trace, (verb, first, last) = self.trace, stretch
        if verb == "mixes":
            return self._mix(slice(first, last + 1))
        if verb == "is":
            own = trace.mean[first : last + 1][self.acts[first : last + 1]]
            return f"is {self._value(np.sort(own)[len(own) // 2])}"
        if verb in ("rises", "falls"):
            return (
                f"{verb} from {self._value(trace.mean[first])} to {self._value(trace.mean[last])}"
            )
        return verb

    def _mix(self, own: slice) -> str:
        """The phrase for a stretch in which the mover mixes."""
        trace = self.trace
        low, high, means = trace.low[own].min(), trace.high[own].max(), trace.mean[own]
        values, chances = trace.mixes or (np.empty(0), np.empty((0, len(trace.places))))
        if 1 < len(used := np.flatnonzero(chances[:, own].max(1) >= FAINT)) <= MOST_MIXED:
            listed = ", ".join(
                f"{self._value(values[k])} with chance {_course(chances[k, own], percent)}"
                for k in used[1:]
            )
            return f"is {listed} (else {self._value(values[used[0]])})"
        if trace.action.choices:
            return "is mixed"
        within = f"[{self._value(low)}, {self._value(high)}]"
        return f"is mixed within {within} with mean {_course(means, self._value)}"

    def _is_point(self, stretch: _Stretch) -> bool:
        places = self.trace.places
        return bool(places[stretch.last] - places[stretch.first] < SLIVER * np.ptp(places))

    def _value(self, value: float) -> str:
        return value_of(self.trace.action, value, max(abs(value), self.unit / 10))

    def _place(self, index: int) -> str:
        along = self.trace.along
        return f"{along.name} = {value_of(along, self.trace.places[index])}"
