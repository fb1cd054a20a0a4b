"""The programs in examples/clients, the lines in docs/clients.md, and buf."""

import json
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PLAN = ["Base 1: 16 spares", "Base 2: 26 spares", "Depot: 0 spares"]
EXAMPLES = {
    "python": ("python", [sys.executable, "-u", "client.py"]),
    "typescript": ("typescript", ["node", "build/client.js"]),
    "go": ("go", ["rotable-client"]),
    "curl": (".", ["./curl.sh"]),
}
WEB = ("typescript", ["node", "build/web.js"])

each_example = pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)


@contextmanager
def running(example, env):
    """Yields the lines of a program that must succeed, as it prints them."""
    folder, command = example
    folder = ROOT / "examples/clients" / folder
    with subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            yield (line.rstrip("\n") for line in child.stdout)
            if child.wait():
                raise subprocess.CalledProcessError(child.returncode, command)
        finally:
            watchdog.cancel()
            child.kill()


def check_story(server, lines, caller="test"):
    (job,) = json.loads(server.rotable("jobs", "list", "--format", "json"))["jobs"]
    assert (job["state"], job["caller"]) == ("JOB_STATE_SUCCEEDED", caller)
    *story, refusal = lines
    assert story == [f"submitted: {job['id']}", f"submitted again: {job['id']}", "watching", *PLAN]
    assert re.fullmatch(r"refused: system\.stock_points\[1\]\.failure_rate: .+", refusal)


@each_example
def test_example_submits_once_watches_and_reads_a_refusal(server, example):
    server.start()
    with running(example, server.env) as lines:
        check_story(server, list(lines))


@each_example
def test_example_runs_against_a_keyless_server(keyless_server, example):
    keyless_server.start()
    with running(example, keyless_server.env) as lines:
        check_story(keyless_server, list(lines), "anonymous")


def test_the_web_example_runs_against_a_keyless_server(keyless_server):
    keyless_server.start()
    with running(WEB, keyless_server.env) as lines:
        assert list(lines) == ["watching", *PLAN, "finished: SUCCEEDED"]


@each_example
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["crash", "shutdown"])
def test_example_resumes_its_watch_after_a_restart(server, example, how):
    # This server solves nothing, so the plan can come only from the next. A watch that began
    # again without its cursor would print "watching" twice.
    server.start("--role", "api")
    with running(example, server.env) as lines:
        before = [next(lines) for _ in range(3)]
        assert before[-1] == "watching"
        server.stop(how)
        server.start()
        check_story(server, [*before, *lines])


@pytest.mark.parametrize("example", [*EXAMPLES.values(), WEB], ids=[*EXAMPLES, "web"])
def test_example_says_why_a_wrong_key_is_refused(server, example, capfd):
    server.start()
    env = server.env | {"ROTABLE_KEY": "wrong"}
    with pytest.raises(subprocess.CalledProcessError), running(example, env) as lines:
        printed = list(lines)
    assert printed == []
    assert "API key" in capfd.readouterr().err


def test_grpc_web_streams_events_as_they_happen(server):
    server.start("--role", "api")
    with running(WEB, server.env) as lines:
        assert next(lines) == "watching"
        (job,) = json.loads(server.rotable("jobs", "list", "--format", "json"))["jobs"]
        assert job["state"] == "JOB_STATE_QUEUED"
        server.rotable("jobs", "watch", job["id"])
        assert list(lines) == [*PLAN, "finished: SUCCEEDED"]


def run_from_manual(server, heading):
    """Runs the first block of commands under a heading of docs/clients.md."""
    section = (ROOT / "docs/clients.md").read_text().split(f"# {heading}\n")[1]
    script = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1]
    command = ["bash", "-euo", "pipefail", "-c", script]
    return subprocess.check_output(command, cwd=ROOT, env=server.env, text=True, timeout=120)


def stock_levels(output):
    return [int(stock) for stock in re.findall(r'"site": ?"Base \d",\s*"stock": ?(\d+)', output)]


def test_the_manuals_curl_line_solves(server):
    server.start()
    output = run_from_manual(server, "curl")
    assert stock_levels(output) == [16, 26]
    assert "finished" in json.loads(output.splitlines()[-1])["event"]


def test_buf_lists_every_method_and_solves_by_reflection(server):
    server.start()
    output = run_from_manual(server, "Reflection")
    protos = "".join(path.read_text() for path in ROOT.glob("proto/rotable/v1/*.proto"))
    listed = re.findall(r"^rotable\.v1\.\w+/(\w+)$", output, re.MULTILINE)
    assert sorted(listed) == sorted(re.findall(r"^  rpc (\w+)", protos, re.MULTILINE))
    assert stock_levels(output) == [16, 26]
