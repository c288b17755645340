import pytest

from tests.templates.calc import running


@pytest.fixture(scope="session")
def calc(tmp_path_factory):
    with running(tmp_path_factory.mktemp("calc")) as office:
        yield office
