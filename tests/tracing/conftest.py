import pytest

from rispipe.sites.tracing.sionna_process import one_process
from tests.tracing.made_up import made_up  # noqa: F401


@pytest.fixture(autouse=True, scope="module")
def sionna_starts_once():
    with one_process():
        yield
