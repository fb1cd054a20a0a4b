"""A grpcio client with default settings, generated from proto/."""

import csv
from pathlib import Path

import grpc
import pytest
from google.protobuf import json_format
from google.rpc.error_details_pb2 import BadRequest
from grpc_status import rpc_status
from rotable.v1.job_pb2 import JOB_STATE_SUCCEEDED
from rotable.v1.job_service_pb2 import GetJobRequest, SolveRequest, WatchJobRequest
from rotable.v1.job_service_pb2_grpc import JobServiceStub
from rotable.v1.result_pb2 import TERMINATION_OPTIMAL
from rotable.v1.result_service_pb2 import ListResultRequest, StreamResultRequest
from rotable.v1.result_service_pb2_grpc import ResultServiceStub
from rotable.v1.system_pb2 import StockPoint, System
from rotable.v1.system_service_pb2 import UploadSystemRequest
from rotable.v1.system_service_pb2_grpc import SystemServiceStub

ROOT = Path(__file__).parents[2]


@pytest.fixture
def channel(server):
    server.start()
    with grpc.insecure_channel(server.address) as channel:
        yield channel


@pytest.fixture
def call(server):
    """The arguments that every call takes."""
    key = ("authorization", f"Bearer {server.key}")
    return {"metadata": [key], "timeout": 900, "wait_for_ready": True}


def paper():
    return json_format.Parse((ROOT / "examples/paper.json").read_text(), SolveRequest())


def test_solves_and_reads_the_same_result_after_a_restart(server, channel, call):
    jobs = JobServiceStub(channel)
    events = [response.event for response in jobs.Solve(paper(), **call)]
    lasting = [event for event in events if not event.HasField("progress")]
    assert [event.WhichOneof("kind") for event in lasting] == ["accepted", "page", "finished"]
    page, job = lasting[1].page, lasting[2].finished
    assert [point.stock for point in page.points] == [16, 26, 0]
    assert (job.state, job.result.termination) == (JOB_STATE_SUCCEEDED, TERMINATION_OPTIMAL)

    server.stop()
    server.start()
    with grpc.insecure_channel(server.address) as channel:
        jobs, results = JobServiceStub(channel), ResultServiceStub(channel)
        assert jobs.GetJob(GetJobRequest(job_id=job.id), **call).job == job
        assert results.ListResult(ListResultRequest(job_id=job.id), **call).page == page
        rest = jobs.WatchJob(WatchJobRequest(job_id=job.id, cursor=lasting[1].cursor), **call)
        assert [response.event for response in rest] == lasting[2:]


def test_a_refusal_with_many_faults_fits_the_default_metadata_limit(channel, call):
    points = [StockPoint(site=f"{n:ß>95}", supplier="ß" * 100) for n in range(1000)]
    with pytest.raises(grpc.RpcError) as refusal:
        list(JobServiceStub(channel).Solve(SolveRequest(system={"stock_points": points}), **call))
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    bad_request = BadRequest()
    assert any(it.Unpack(bad_request) for it in rpc_status.from_call(refusal.value).details)
    assert bad_request.field_violations[0].field == "system.stock_points[0].supplier"


def stock_points(table):
    types = {"item": str, "site": str, "supplier": str, "channels": int, "fleet_size": int}
    return [
        StockPoint(**{name: types.get(name, float)(cell) for name, cell in row.items() if cell})
        for row in csv.DictReader(table.splitlines())
    ]


def test_uploads_a_large_fleet_and_reads_its_whole_plan(channel, call, fleet):
    points = stock_points(fleet.read_text())
    parts = (System(stock_points=points[at : at + 5000]) for at in range(0, len(points), 5000))
    upload = (UploadSystemRequest(system_name="fleet", system=part) for part in parts)
    SystemServiceStub(channel).UploadSystem(upload, **call)

    budget = 8000 * len(points)
    request = SolveRequest(system_name="fleet", goal={"budget": {"max_investment": budget}})
    events = [response.event for response in JobServiceStub(channel).Solve(request, **call)]
    job = events[-1].finished
    plan = [row for event in events for row in event.page.points]
    assert [(row.item, row.site) for row in plan] == [(it.item, it.site) for it in points]
    spent = sum(row.stock * point.unit_price for row, point in zip(plan, points, strict=True))
    assert 0.999 * budget < spent <= budget
    assert spent == job.result.totals.investment

    results = ResultServiceStub(channel)
    stream = results.StreamResult(StreamResultRequest(job_id=job.id), **call)
    assert [row for response in stream for row in response.page.points] == plan

    paged, request = [], ListResultRequest(job_id=job.id, page_size=10_000)
    while True:
        response = results.ListResult(request, **call)
        paged += response.page.points
        if not response.next_page_token:
            break
        request.page_token = response.next_page_token
    assert paged == plan
