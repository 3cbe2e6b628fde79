import matplotlib
import pytest
from cases import APPLIANCE_PRIORS
from hypothesis import HealthCheck, settings

import lifetest as lt

matplotlib.use("Agg")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def appliances():
    return lt.datasets.load("appliances")


@pytest.fixture(scope="session")
def appliance_fit(appliances):
    return lt.fit(appliances, "linear_hazard", APPLIANCE_PRIORS, seed=1)
