"""A real server on loopback, and a large table."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

# The developer's own ROTABLE_* and proxy settings must not reach the programs under test.
PLAIN_ENV = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
FLEET_ITEMS = os.environ.get("ROTABLE_TEST_FLEET_ITEMS", "10000")


class Server:
    def __init__(self, folder, keyless=False):
        self.db = folder / "rotable.db"
        self.address = "127.0.0.1:0"
        self.process = None
        make_key = ("keys", "create", "test", "--role", "planner")
        self.key = None if keyless else self.rotable(*make_key).strip()

    @property
    def url(self):
        return f"http://{self.address}"

    @property
    def env(self):
        key = {"ROTABLE_KEY": self.key} if self.key else {}
        return PLAIN_ENV | {"ROTABLE_SERVER": self.url} | key

    def start(self, *flags):
        """Listens on a free port at first, and on the same one after a restart."""
        command = self.command("serve", "--listen", self.address, *flags)
        self.process = subprocess.Popen(command, env=PLAIN_ENV, stdout=subprocess.PIPE, text=True)
        line = self.process.stdout.readline()
        assert line.startswith("listening on http://"), "the server did not start"
        self.address = line.strip().removeprefix("listening on http://")

    def stop(self, how=signal.SIGKILL):
        if self.process:
            self.process.send_signal(how)
            self.process.communicate(timeout=60)
            self.process = None

    def rotable(self, *words):
        """Runs a command on the server's database, and returns its standard output."""
        return subprocess.check_output(self.command(*words), env=PLAIN_ENV, text=True, timeout=600)

    def command(self, *words):
        return [os.environ["ROTABLE_BIN"], *words, "--db", self.db]


@pytest.fixture
def server(tmp_path):
    """With keys on, and not yet started."""
    server = Server(tmp_path)
    yield server
    server.stop()


@pytest.fixture
def keyless_server(tmp_path):
    server = Server(tmp_path, keyless=True)
    yield server
    server.stop()


@pytest.fixture
def fleet(tmp_path):
    """The path of a table with 51 rows for each item."""
    script, table = Path(__file__).parents[1] / "reference/make_fleet.py", tmp_path / "fleet.csv"
    table.write_bytes(subprocess.check_output([sys.executable, script, FLEET_ITEMS, "50"]))
    return table
