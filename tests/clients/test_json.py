"""The JSON routes, held to the protos: the manual's requests, and the OpenAPI document."""

import json
import re
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from google.protobuf import json_format
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate
from rotable.v1.goal_pb2 import Goal
from rotable.v1.job_service_pb2 import SolveRequest

ROOT = Path(__file__).parents[2]
SECTION = (ROOT / "docs/api.md").read_text().split("## A request for each goal\n")[1]
SECTION = SECTION.split("\n## ")[0]
REQUESTS = [json.loads(text) for text in re.findall(r"`(\{.*\})` \|$", SECTION, re.MULTILINE)]
STORED = [json.loads(text) for text in re.findall(r"```json\n(.*?)```", SECTION, re.DOTALL)]


def fetch(server, path, body=None):
    """The lines of the answer, which may be a refusal."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(server.url + path, data, {"content-type": "application/json"})
    try:
        answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as refusal:
        answer = refusal
    with answer:
        return answer.read().decode()


@pytest.fixture
def document(keyless_server):
    keyless_server.start()
    return json.loads(fetch(keyless_server, "/openapi.json"))


def call(server, document, method, body):
    """Makes a call, and holds what goes each way to the document, with no field beyond it."""
    path = f"/rotable.v1.{method}"
    operation = document["paths"][path]["post"]
    closed = {
        name: schema | {"additionalProperties": False}
        for name, schema in document["components"]["schemas"].items()
    }

    def check(message, place):
        (content,) = place["content"].values()
        schema = content["schema"] | {"components": {"schemas": closed}}
        Draft202012Validator(schema).validate(message)

    check(body, operation["requestBody"])
    lines = [json.loads(line) for line in fetch(server, path, body).splitlines()]
    for line in lines:
        check(line, operation["responses"]["default" if "error" in line else "200"])
    return lines


def test_the_manual_has_a_request_for_every_goal():
    goals = [json_format.ParseDict(request, SolveRequest()).goal for request in REQUESTS]
    shown = {field.name for goal in goals for field, _ in goal.ListFields()}
    assert shown == set(Goal.DESCRIPTOR.fields_by_name)


def test_each_of_the_manuals_requests_gets_an_answer(keyless_server, document):
    for system in STORED:
        (stored,) = call(keyless_server, document, "SystemService/PutSystem", system)
        assert "revision" in stored, stored
    for request in REQUESTS:
        last = call(keyless_server, document, "JobService/Solve", request)[-1]
        assert "event" in last, (request, last)
        assert last["event"]["finished"]["result"]["explanation"] == "", request
    (refusal,) = call(keyless_server, document, "JobService/Solve", {"systemName": "none"})
    assert refusal["error"]["status"] == "NOT_FOUND"


def test_the_document_is_valid_and_has_every_rpc_with_its_comment(document):
    validate(document)
    protos = "".join(path.read_text() for path in ROOT.glob("proto/rotable/v1/*.proto"))
    operations = [path["post"] for path in document["paths"].values()]
    declared = re.findall(r"// (.*)\n  rpc (\w+)", protos)
    assert sorted(it["operationId"] for it in operations) == sorted(name for _, name in declared)
    described = {it["operationId"]: it["description"] for it in operations}
    assert all(described[name].endswith(comment) for comment, name in declared)
