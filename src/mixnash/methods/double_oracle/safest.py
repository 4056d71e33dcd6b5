"""In a zero-sum game each strategy stands on its own, so the best two may come from two rounds."""

from mixnash.core.game import Game
from mixnash.core.regret import judge
from mixnash.methods.double_oracle.trial import Trial


class Safest:
    """For each player, the trial in which that player's strategy concedes least."""

    def __init__(self, game: Game, start: Trial):
        self.game = game
        self.trials = [start, start]

    def note(self, trial: Trial) -> None:
        """Keep each player's strategy from this trial if it concedes less than the one held."""
        for player, held in enumerate(self.trials):
            same = trial.profile[player] is held.profile[player]
            if same or _concedes(trial, player) < _concedes(held, player):
                self.trials[player] = trial

    def paired(self) -> Trial:
        """Return the trial that pairs the two safest strategies, using the responses in hand."""
        first, second = self.trials
        if first is second:
            return first
        profile = (first.profile[0], second.profile[1])
        responses = [second.found.responses[0], first.found.responses[1]]
        return Trial(profile, judge(self.game, profile, responses))


def _concedes(trial: Trial, player: int) -> float:
    return trial.found.payoffs[1 - player] + trial.found.regrets[1 - player]
