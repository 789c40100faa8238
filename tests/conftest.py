import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)
# For whoever only wants to know whether a test fails: shrinking can take minutes.
settings.register_profile("unshrunk", settings.get_profile("seeded"), phases=[Phase.explicit, Phase.generate])
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture(scope="session")
def field_data():
    """Real files whose terms do not let the project carry them."""
    folder = os.environ.get("BESSCTL_FIELD_DATA")
    if not folder:
        pytest.skip("BESSCTL_FIELD_DATA is not set")
    return Path(folder)
