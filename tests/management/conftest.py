from tests.analysis.stores import store_of  # noqa: F401
