import pytest

from adapters.store.address import Address
from tests.support.postgres import PostgreSql


@pytest.fixture(scope="module")
def server():
    with PostgreSql() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgresql"])
def place(request, tmp_path):
    """Where an empty store can go."""
    if request.param == "sqlite":
        return tmp_path / "state"
    return Address(request.getfixturevalue("server").new_database())
