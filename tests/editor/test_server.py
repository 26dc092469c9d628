import signal
import subprocess
import sys
import time

import pytest

psutil = pytest.importorskip("psutil")


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def set_to_work(editor, unit, slow):
    """Gives the connection that waits for a slow solve, and the process that is on it."""
    server = psutil.Process(editor.process.pid)
    assert editor.request("/api/solve", {"text": unit})[1]["numbers"]
    eventually(lambda: all(each.cpu_percent(0.1) == 0 for each in server.children()))
    connection = editor.send("/api/solve", {"text": slow})
    (busy,) = eventually(lambda: [each for each in server.children() if each.cpu_percent(0.1)])
    return connection, busy


def test_it_listens_on_loopback_only(editor):
    sockets = psutil.Process(editor.process.pid).net_connections()
    assert [tuple(each.laddr) for each in sockets if each.status == "LISTEN"] == [
        ("127.0.0.1", editor.port)
    ]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "other.example:PORT", "Origin": "http://other.example:PORT"},
        {"Host": "127.0.0.1.other.example:PORT"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(editor, unit, headers):
    headers = {name: value.replace("PORT", str(editor.port)) for name, value in headers.items()}
    _, file = editor.request("/api/file")
    websocket = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    assert editor.request("/", **headers)[0] == 403
    assert editor.request("/", **headers, **websocket)[0] == 403
    assert editor.request("/api/file", **headers)[0] == 403
    assert editor.request("/api/save", file | {"text": ""}, **headers)[0] == 403
    assert editor.file.read_text() == unit


def test_localhost_is_its_own(editor):
    host = f"localhost:{editor.port}"
    assert editor.request("/", Host=host, Origin=f"http://{host}")[0] == 200


def test_a_wrong_request_reads_and_writes_nothing(editor, unit):
    blank = editor.request("/api/file")[1] | {"text": ""}
    assert editor.request("/api/save", blank, Content_Type="text/plain")[0] == 415
    assert editor.request("/api/save", blank | {"text": 1})[0] == 400
    assert editor.request("/api/save", blank | {"path": str(editor.folder / "b.yaml")})[0] == 422
    assert editor.request("/api/other", blank)[0] == 404
    assert editor.request("/../server.py")[0] == 404
    assert editor.file.read_text() == unit


def test_a_solve_that_nobody_waits_for_is_killed(editor, unit, slow):
    connection, busy = set_to_work(editor, unit, slow)
    assert "broken" in editor.request("/api/draw", {"text": slow})[1]["svg"]
    connection.close()
    eventually(lambda: has_ended(busy))
    assert editor.request("/api/solve", {"text": unit})[1]["numbers"]


def test_a_worker_that_dies_is_reported_and_replaced(editor, unit, slow):
    connection, busy = set_to_work(editor, unit, slow)
    busy.kill()
    assert b"run out of memory" in connection.getresponse().read()
    connection.close()
    assert editor.request("/api/solve", {"text": unit})[1]["numbers"]


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_no_process_outlives_the_server(start, tmp_path, unit, slow, how):
    with start(tmp_path, "pump.yaml") as editor:
        connection, _ = set_to_work(editor, unit, slow)
        workers = psutil.Process(editor.process.pid).children(recursive=True)
        printed = editor.stop(getattr(signal, how))
        connection.close()
    eventually(lambda: all(map(has_ended, workers)))
    assert printed == ("", "Editing pump.yaml. Press Ctrl+C to stop.\n")
    assert editor.process.returncode == (0 if how == "SIGINT" else -signal.SIGKILL)
    assert not list(tmp_path.iterdir())


def refusal(*arguments, before="pass"):
    program = f"import sys; {before}; from stategraph.cli import main; main()"
    command = [sys.executable, "-c", program, "edit", "verification", "--no-browser", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


def test_a_port_in_use_is_explained(editor):
    assert "Leave `--port` out" in refusal("--port", str(editor.port))


def test_without_the_extra_it_says_what_to_install():
    assert "pip install 'stategraph[edit]'" in refusal(before="sys.modules['nicegui'] = None")
