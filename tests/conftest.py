import gc
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings
from searches import slow, tries

# As in the command line: the collector would keep visiting all that the imports and Numba load.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=tries(100),
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if item.get_closest_marker("sampled") and not item.get_closest_marker("skipif"):
            if seen[item.function] % 3:
                item.add_marker(slow)
            seen[item.function] += 1


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture
def without_processes(monkeypatch):
    """Run sweeps on a thread, in a test that is not about workers. Each takes a second to start."""
    monkeypatch.setattr("mixnash.studies.workers.import_loky", lambda: None)


@pytest.fixture(autouse=True)
def brief_lists(monkeypatch):
    """A report seeks short lists of plans for as long as it may. The tests need no good ones."""
    monkeypatch.setattr("mixnash.report.listings.LIST_SECONDS", 0.02)
