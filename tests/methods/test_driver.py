import pytest

import mixnash
from mixnash.methods import driver
from mixnash.methods.driver import Hooks, drive
from mixnash.methods.options import Options

PAPER = mixnash.example("paper")


@pytest.mark.parametrize(
    ("options", "hooks", "status"),
    [
        ({"epsilon": 0.2}, Hooks(), "converged"),
        ({"iterations": 5}, Hooks(), "iteration_limit"),
        ({"iterations": 5, "epsilon": 1e-6}, Hooks(), "iteration_limit"),
        ({"time_limit": 1e-9}, Hooks(), "time_limit"),
        ({}, Hooks(interrupted=lambda: True), "interrupted"),
        ({}, Hooks(progress=lambda record: record.iteration == 7), "interrupted"),
    ],
)
def test_each_ending_has_its_status_and_a_true_certificate(options, hooks, status):
    solution = drive(PAPER, Options(method="fictitious-play", **options), hooks)
    assert solution.status == status
    assert (solution.epsilon <= options.get("epsilon", 0)) == (status == "converged")
    assert solution.certified
    assert mixnash.verify(solution)


def test_a_method_that_gives_up_has_stalled():
    game = mixnash.example("paper")
    game.most_atoms = 4
    assert drive(game, Options(method="fictitious-play"), Hooks()).status == "stalled"


def test_every_checkpoint_verifies(monkeypatch):
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0)
    saved = []
    drive(PAPER, Options(iterations=50), Hooks(checkpoint=saved.append))
    assert saved
    assert all(s.status == "interrupted" and mixnash.verify(s) for s in saved)


def test_a_running_bound_that_the_last_proof_refutes_is_not_returned(monkeypatch):
    from mixnash.blotto.proof.ledger import MarginalLedger

    honest = MarginalLedger.best_response

    def too_low(self, player, state, effort):
        reply = honest(self, player, state, effort)
        return reply._replace(payoff=reply.payoff - 0.05, bound=reply.bound - 0.05)

    monkeypatch.setattr(MarginalLedger, "best_response", too_low)
    assert mixnash.verify(mixnash.solve(mixnash.example("paper"), iterations=20))
