import pytest
from support import command, frames_of

import quire


def pytest_addoption(parser):
    parser.addoption("--skipped-into", help="a file for the list of skipped tests")


def pytest_terminal_summary(terminalreporter, config):
    if file := config.getoption("--skipped-into"):
        with open(file, "w") as lines:
            for test in terminalreporter.stats.get("skipped", []):
                print(test.nodeid, test.longrepr[2], file=lines)


@pytest.fixture(scope="session")
def block_folder(tmp_path_factory):
    """It has more image points than are handed over at once."""
    folder = tmp_path_factory.mktemp("block") / "in"
    command("simulate", "block", "--images", 20, "--points", 4500, "-o", folder)
    return folder


@pytest.fixture
def block(block_folder):
    return frames_of(block_folder)


@pytest.fixture(scope="session")
def adjusted(block_folder):
    return quire.adjust(frames_of(block_folder))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where quire's temporary folders go."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder
