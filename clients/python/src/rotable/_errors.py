"""What can go wrong, with the details that the service gave."""

import grpc
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from grpc_status import rpc_status

from rotable.v1.job_pb2 import Job


class Error(Exception):
    """The base of this package's errors."""


class ServiceError(Error):
    """A call was refused, or the server stayed out of reach."""

    code: grpc.StatusCode
    reason: str
    """A name that never changes, such as `INVALID_TABLE`. Empty: the server gave no answer."""
    violations: list[tuple[str, str]]
    """Each bad field's path, and what is wrong with it."""
    retry_delay: float | None
    """Seconds to wait before trying again. None: the server asks for no retry."""

    def __init__(self, failure: grpc.RpcError) -> None:
        info, bad_request, retry = ErrorInfo(), BadRequest(), RetryInfo()
        status = rpc_status.from_call(failure) if isinstance(failure, grpc.Call) else None
        if status:
            for detail in status.details:
                any(detail.Unpack(known) for known in (info, bad_request, retry))
        self.code, self.reason = failure.code(), info.reason
        self.violations = [(it.field, it.description) for it in bad_request.field_violations]
        has_delay = retry.HasField("retry_delay")
        self.retry_delay = retry.retry_delay.ToTimedelta().total_seconds() if has_delay else None
        further = (f"\n{field}: {description}" for field, description in self.violations[1:])
        super().__init__(f"{failure.details()}{''.join(further)}")


class JobError(Error):
    """A job ended without a plan: it failed, was cancelled, or its goal cannot be met."""

    def __init__(self, job: Job) -> None:
        cause = job.failure or job.result.explanation or "it was cancelled"
        super().__init__(f"job {job.id} has no plan: {cause}")
        self.job = job


class PlanWarning(UserWarning):
    """Something in a table or a plan deserves a look."""
