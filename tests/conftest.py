import gc

from hypothesis import HealthCheck, settings
from searches import tries

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=tries(100),
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As in the command line: the collector would keep visiting all that Numba has loaded."""
    gc.freeze()
    gc.set_threshold(100_000)
