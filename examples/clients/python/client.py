"""Solves the paper's example over gRPC. docs/clients.md says how to run it."""

import os
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import grpc
from google.protobuf import json_format
from google.rpc.error_details_pb2 import BadRequest
from grpc_status import rpc_status
from rotable.v1.job_pb2 import Job, JobEvent, JobState
from rotable.v1.job_service_pb2 import SubmitJobRequest, WatchJobRequest
from rotable.v1.job_service_pb2_grpc import JobServiceStub

SERVER = urlsplit(os.environ.get("ROTABLE_SERVER", "http://127.0.0.1:50051"))
KEY = os.environ.get("ROTABLE_KEY")
METADATA = (("authorization", f"Bearer {KEY}"),) if KEY else ()
PAPER = Path(__file__).parent / "../../paper.json"


def pause_or_raise(error: grpc.RpcError, failures: int) -> None:
    if error.code() != grpc.StatusCode.UNAVAILABLE or failures > 120:
        raise error
    time.sleep(1)


def submit(jobs: JobServiceStub, request: SubmitJobRequest) -> Job:
    """Safe to retry: every call with one `request_id` returns the same job."""
    failures = 0
    while True:
        try:
            return jobs.SubmitJob(request, metadata=METADATA).job
        except grpc.RpcError as error:
            failures += 1
            pause_or_raise(error, failures)


def watch(jobs: JobServiceStub, job_id: str) -> Iterator[JobEvent]:
    """Yields each event once, even if the connection drops or the server restarts."""
    cursor, failures = "", 0
    while True:
        try:
            request = WatchJobRequest(job_id=job_id, cursor=cursor)
            for response in jobs.WatchJob(request, metadata=METADATA):
                cursor, failures = response.event.cursor, 0
                yield response.event
            return
        except grpc.RpcError as error:
            failures += 1
            pause_or_raise(error, failures)


def violations(error: grpc.RpcError) -> Iterator[BadRequest.FieldViolation]:
    status = rpc_status.from_call(error) if isinstance(error, grpc.Call) else None
    if status is None:
        return
    for detail in status.details:
        bad_request = BadRequest()
        if detail.Unpack(bad_request):
            yield from bad_request.field_violations


def main(jobs: JobServiceStub) -> None:
    request = json_format.Parse(PAPER.read_text(), SubmitJobRequest())
    request.request_id = str(uuid.uuid4())
    job = submit(jobs, request)
    print("submitted:", job.id)
    print("submitted again:", submit(jobs, request).id)

    for event in watch(jobs, job.id):
        match event.WhichOneof("kind"):
            case "accepted":
                print("watching")
            case "page":
                for point in event.page.points:
                    print(f"{point.site}: {point.stock} spares")
            case "finished" if event.finished.state != JobState.JOB_STATE_SUCCEEDED:
                sys.exit(f"the job did not succeed: {event.finished.failure}")

    request.request_id = str(uuid.uuid4())
    request.system.stock_points[1].failure_rate = -20
    try:
        submit(jobs, request)
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.INVALID_ARGUMENT:
            raise
        for violation in violations(error):
            print(f"refused: {violation.field}: {violation.description}")


if __name__ == "__main__":
    with (
        grpc.secure_channel(SERVER.netloc, grpc.ssl_channel_credentials())
        if SERVER.scheme == "https"
        else grpc.insecure_channel(SERVER.netloc)
    ) as channel:
        main(JobServiceStub(channel))
