"""Webhooks and traces, received on loopback and checked by the `standardwebhooks` library."""

import json
import os
import random
import ssl
import subprocess
import threading
import time
import urllib.request
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from conftest import PLAIN_ENV
from standardwebhooks import Webhook, WebhookVerificationError

PAPER = (Path(__file__).parents[2] / "examples/paper.json").read_bytes()
CRASHES = int(os.environ.get("ROTABLE_CRASHES", "10"))
ALLOWED = ("--webhook-host", "127.0.0.1")


class Receiver(ThreadingHTTPServer):
    """Keeps each call, and answers with the status that `answer` gives for it."""

    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls, self.answer = [], lambda headers: 204

    def taken(self, path):
        return [call[1:3] for call in self.calls if call[0] == path and call[3] < 300]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        length = int(self.headers["content-length"])
        # A server that is killed may leave a body unfinished.
        if len(body := self.rfile.read(length)) == length:
            status = self.server.answer(self.headers)
            self.server.calls.append((self.path, body, dict(self.headers), status))
            self.send_response(status)
            self.send_header("location", f"{self.server.url}/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        threading.Thread(target=receiver.serve_forever).start()
        yield receiver
        receiver.shutdown()


def eventually(look):
    deadline = time.monotonic() + 300
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def submit(server, **headers):
    url = f"{server.url}/rotable.v1.JobService/SubmitJob"
    request = urllib.request.Request(url, PAPER, headers | {"content-type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return json.load(answer)["job"]


def listed(server, *command):
    page = json.loads(server.rotable("webhooks", *command, "--format", "json"))
    return page.get("webhooks") or page.get("deliveries") or []


def add(server, url):
    secret = server.rotable("webhooks", "add", url).strip()
    return listed(server, "list")[-1]["id"], Webhook(secret)


def attempted(server, hook):
    return eventually(lambda: [it for it in listed(server, "deliveries", hook) if it["attempts"]])


def test_every_job_arrives_through_kills_and_a_receiver_that_fails(keyless_server, receiver):
    server, seen, chance = keyless_server, Counter(), random.Random(1)

    def fail_every_other_attempt(headers):
        seen[headers["webhook-id"]] += 1
        return 500 if seen[headers["webhook-id"]] % 2 else 200

    receiver.answer = fail_every_other_attempt
    _, verifier = add(server, f"{receiver.url}/hook?token=1")
    jobs = set()
    for _ in range(CRASHES):
        server.start(*ALLOWED, "--log-level", "error")
        for _ in range(3):
            jobs.add(submit(server)["id"])
            time.sleep(chance.uniform(0, 0.15))
        server.stop()
    server.start(*ALLOWED, "--log-level", "error")

    def arrived():
        return [verifier.verify(*call) for call in receiver.taken("/hook?token=1")]

    eventually(lambda: {event["data"]["job"]["id"] for event in arrived()} == jobs)
    assert len(seen) == len(jobs)
    assert {event["type"] for event in arrived()} == {"job.succeeded"}
    assert {event["data"]["job"]["result"]["totals"]["stock"] for event in arrived()} == {"42"}
    body, headers = receiver.taken("/hook?token=1")[0]
    with pytest.raises(WebhookVerificationError):
        verifier.verify(body + b" ", headers)


def test_a_redirect_is_not_followed_and_an_abandoned_event_can_be_sent_again(
    keyless_server, receiver
):
    server = keyless_server
    server.start(*ALLOWED)
    hook, verifier = add(server, f"{receiver.url}/hook")
    receiver.answer = lambda _: 410 if receiver.calls else 307
    job = submit(server)["id"]
    (gone,) = eventually(lambda: listed(server, "deliveries", hook, "--state", "abandoned"))
    assert (gone["jobId"], gone["attempts"], gone["lastOutcome"]) == (job, 2, "HTTP 410")

    receiver.answer = lambda _: 200
    server.rotable("webhooks", "resend", hook, job)
    eventually(lambda: listed(server, "deliveries", hook, "--state", "delivered"))
    assert [call[0] for call in receiver.calls] == ["/hook"] * 3
    assert {call[2]["webhook-id"] for call in receiver.calls} == {gone["messageId"]}
    assert verifier.verify(*receiver.taken("/hook")[0])["data"]["job"]["id"] == job
    server.rotable("webhooks", "remove", hook)
    assert listed(server, "list") == []


def test_only_an_allowed_host_is_added_or_called(keyless_server, receiver):
    server = keyless_server
    hook, _ = add(server, receiver.url)
    for flags in ((), ("--webhook-host", f"localhost:{receiver.server_port}")):
        server.stop()
        server.start(*flags)
        command = [os.environ["ROTABLE_BIN"], "webhooks", "add", receiver.url]
        refusal = subprocess.run(
            command, env=server.env, capture_output=True, text=True, check=False
        )
        assert (refusal.returncode, refusal.stdout) == (1, "")
        assert "--webhook-host does not allow" in refusal.stderr
    submit(server)
    assert "does not allow" in attempted(server, hook)[0]["lastOutcome"]
    assert receiver.calls == []


def test_a_workspace_hears_only_of_its_own_jobs(keyless_server, receiver):
    server = keyless_server
    server.rotable("workspaces", "create", "north")
    server.rotable("webhooks", "add", f"{receiver.url}/north", "--workspace", "north")
    add(server, f"{receiver.url}/default")
    server.start(*ALLOWED)
    jobs = {name: submit(server, **{"rotable-workspace": name}) for name in ("default", "north")}
    for name, job in jobs.items():
        ((body, _),) = eventually(lambda name=name: receiver.taken(f"/{name}"))
        data = json.loads(body)["data"]
        assert (data["workspace"], data["job"]["id"]) == (name, job["id"])


def test_https_needs_a_certificate_that_is_trusted(keyless_server, tmp_path, monkeypatch):
    server, cert, key = keyless_server, tmp_path / "cert.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test"
    make += " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    subprocess.run([*make.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(cert, key)
    with Receiver() as receiver:
        receiver.socket = tls.wrap_socket(receiver.socket, server_side=True)
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        hook, verifier = add(server, receiver.url.replace("http", "https"))
        server.start(*ALLOWED)
        submit(server)
        assert "TLS failed" in attempted(server, hook)[0]["lastOutcome"]
        server.stop()
        monkeypatch.setitem(PLAIN_ENV, "SSL_CERT_FILE", str(cert))
        server.start(*ALLOWED)
        assert verifier.verify(*eventually(lambda: receiver.taken("/"))[0])
        receiver.shutdown()


def test_a_job_joins_its_callers_trace_across_a_restart(keyless_server, receiver):
    server, trace, caller = keyless_server, "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"
    add(server, f"{receiver.url}/hook")
    server.start("--role", "api")
    submit(server, traceparent=f"00-{trace[::-1]}-{caller}-00")
    assert submit(server, traceparent="nonsense")["traceParent"] == ""
    job = submit(server, traceparent=f"00-{trace}-{caller}-01", tracestate="fleet=7")
    server.stop()
    server.start(*ALLOWED, "--otlp-endpoint", receiver.url)

    eventually(lambda: len(receiver.taken("/hook")) == 3)
    ((export, _),) = eventually(lambda: receiver.taken("/v1/traces"))
    whole, *parts = json.loads(export)["resourceSpans"][0]["scopeSpans"][0]["spans"]
    assert (whole["name"], whole["traceId"], whole["parentSpanId"]) == ("job", trace, caller)
    assert {"key": "rotable.job.id", "value": {"stringValue": job["id"]}} in whole["attributes"]
    assert [part["name"] for part in parts] == ["queued", "attempt"]
    assert {(it["traceId"], it["parentSpanId"]) for it in parts} == {(trace, whole["spanId"])}
    assert int(whole["startTimeUnixNano"]) < int(parts[1]["startTimeUnixNano"]) < time.time_ns()
    (headers,) = [
        headers for body, headers in receiver.taken("/hook") if job["id"].encode() in body
    ]
    assert headers["traceparent"] == f"00-{trace}-{whole['spanId']}-01"
    assert headers["tracestate"] == "fleet=7"
