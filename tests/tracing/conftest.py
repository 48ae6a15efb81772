from tests.tracing.made_up import made_up  # noqa: F401
from tests.tracing.scenes import one_count_of_rays  # noqa: F401
