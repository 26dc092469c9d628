"""A real `stategraph edit`, on loopback, with a folder of its own."""

import json
import signal
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

UNIT = """\
# A unit that is repaired. Its availability is mu / (lambda + mu).
name: Pump
parameters:
  lambda: {value: 0.01 / h, description: Failure rate}   # from the log book
  mu: 0.09 / h
states: [up, down]
transitions:
  - {from: up, to: down, rate: lambda}
  - {from: down, to: up, rate: mu}
measures:
  availability: long_run(P(up))
  ready: P(up)
times: {to: 100 h, points: 11}
"""


class Editor:
    def __init__(self, folder, model, *flags):
        self.folder, self.file = folder, folder / model
        self.process = subprocess.Popen(
            [sys.executable, "-m", "stategraph", "edit", model, "--no-browser", *flags],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A test run in the background would hand down a Ctrl+C that is ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.url = self.process.stdout.readline().strip()
        assert self.url, self.process.communicate()
        self.port = urlsplit(self.url).port

    def send(self, path, body=None, **headers):
        """Gives the connection, without waiting for the reply."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        headers = {"Content-Type": "application/json"} | {
            name.replace("_", "-"): value for name, value in headers.items()
        }
        connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
        return connection

    def request(self, path, body=None, **headers):
        connection = self.send(path, body, **headers)
        with connection.getresponse() as response:
            content = response.read()
        connection.close()
        is_json = response.getheader("Content-Type") == "application/json"
        return response.status, json.loads(content) if is_json else content

    def stop(self, how=signal.SIGINT):
        """Gives what it printed after the address."""
        self.process.send_signal(how)
        return self.process.communicate(timeout=30)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if not self.process.stdout.closed:
            self.stop(signal.SIGKILL)


@pytest.fixture(scope="session")
def start():
    if sys.platform == "win32":
        pytest.skip("These tests stop the editor with POSIX signals.")
    pytest.importorskip("uvicorn", reason="Run `pip install 'stategraph[edit]'`.")
    return Editor


@pytest.fixture(scope="session")
def unit():
    return UNIT


@pytest.fixture(scope="session")
def slow(unit):
    """A rate that swings without end: the solve goes on for far longer than any test."""
    swinging = unit.replace("rate: lambda}", "rate: lambda * (2 + sin(t)) * 100}")
    return swinging.replace("long_run(P(up))", "at(P(up), 1e6)").replace("down", "broken")


@pytest.fixture(scope="module")
def _running(start, tmp_path_factory):
    with start(tmp_path_factory.mktemp("editor"), "pump.yaml") as running:
        yield running
        _, complaints = running.stop()
    assert complaints == "Editing pump.yaml. Press Ctrl+C to stop.\n"


@pytest.fixture
def editor(_running, unit):
    """One server for a module, with its file as new for each test."""
    _running.file.write_text(unit)
    yield _running
    assert {path.name for path in _running.folder.iterdir()} <= {"pump.yaml"}
