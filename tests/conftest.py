import json
import sys

import pytest
from hypothesis import settings

from validation import outside as outside_data

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The path of a published data set that is not ours to ship."""

    def path(name):
        file = outside_data.OUTSIDE / f"{name}.csv"
        if not file.exists():
            pytest.skip(f"the outside data set {name} is absent")
        return file

    return path


@pytest.fixture(scope="session")
def outside_life(outside):
    """Such a data set as LifeData."""

    def load(name):
        outside(name)
        return outside_data.outside_life(name)

    return load


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run the command in an empty folder. Gives its JSON with --json, and otherwise its text."""
    from fleetlife.cli.app import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["fleetlife", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        if status:
            assert not printed.out
            return printed.err
        return json.loads(printed.out) if "--json" in arguments else printed.out

    return run
