import json

import pytest

from tdecg_opt.cli import main


@pytest.fixture
def tdecg(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def result_of():
    def parse(outcome):
        status, output, errors = outcome
        assert status == 0, errors
        return json.loads(output, parse_constant=pytest.fail)

    return parse
