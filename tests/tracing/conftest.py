from tests.tracing.made_up import made_up  # noqa: F401
