import itertools

import pytest

import fleetlife as fl
from fleetlife.datasets import tables


@pytest.fixture
def file(tmp_path):
    """A new file with this content, in which | stands for a line break."""
    numbers = itertools.count(1)

    def write(content):
        path = tmp_path / f"sheet{next(numbers)}.csv"
        path.write_bytes(
            content.replace("|", "\n").encode() if isinstance(content, str) else content
        )
        return path

    return write


@pytest.fixture
def read(file):
    return lambda content, **options: fl.read(file(content), **options)


@pytest.fixture(scope="session")
def handbook():
    return lambda number, **options: fl.read(tables.path(f"handbook_table{number}"), **options)
