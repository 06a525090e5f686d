import pytest

from survmix.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and return its output, or its error if one is expected."""
    monkeypatch.chdir(tmp_path)

    def call(*args, status=0):
        found = main(args)
        out, err = capsys.readouterr()
        assert found == status, err
        return err if status else out

    return call
