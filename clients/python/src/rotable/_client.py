"""From a table to a plan."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Unpack

from rotable._connection import Connection
from rotable._errors import JobError, PlanWarning
from rotable._plan import Plan
from rotable._requests import Question, as_message, job_request
from rotable._tables import Table, as_file, name_for, system_parts
from rotable.v1 import job_service_pb2 as job_calls
from rotable.v1 import system_service_pb2 as system_calls
from rotable.v1.job_pb2 import Job, JobEvent
from rotable.v1.job_service_pb2_grpc import JobServiceStub
from rotable.v1.result_pb2 import (
    TERMINATION_INFEASIBLE,
    TERMINATION_NO_PLAN_FOUND,
    Limit,
    ResultPage,
)
from rotable.v1.system_pb2 import Revision, StockPoint, System
from rotable.v1.system_service_pb2_grpc import SystemServiceStub
from rotable.v1.table_pb2 import TableOptions

Reading = TableOptions | Mapping[str, Any] | None


class Client(Connection):
    """Plans spares on a rotable server.

    A job's `source` is a table, a `System` or a stored `Revision`. The first two are stored under
    `name`, which defaults to the file's, or to one made from the content. With no source, the job
    takes the latest revision of `name`. `reading` says how to read a table, such as
    `{"set_columns": {"min_fill_rate": "95%"}}`.
    """

    @cached_property
    def _jobs(self) -> JobServiceStub:
        return self.stub(JobServiceStub)

    @cached_property
    def _systems(self) -> SystemServiceStub:
        return self.stub(SystemServiceStub)

    def solve(
        self,
        source: Table | System | Revision | None = None,
        *,
        name: str = "",
        reading: Reading = None,
        **question: Unpack[Question],
    ) -> Plan:
        """Submits a job and waits for its plan. Raises `JobError` if there is none."""
        job, doubts = self._submit(source, name, reading, question)
        _warn(doubts)
        plan = self._collect(job.id, doubts)
        _warn(plan.warnings[len(doubts) :])
        return plan

    def submit(
        self,
        source: Table | System | Revision | None = None,
        *,
        name: str = "",
        reading: Reading = None,
        **question: Unpack[Question],
    ) -> Job:
        """Returns once the job is stored. It then runs whether or not anyone waits."""
        job, doubts = self._submit(source, name, reading, question)
        _warn(doubts)
        return job

    def result(self, job_id: str) -> Plan:
        """Waits for a job's plan. Raises `JobError` if there is none."""
        plan = self._collect(job_id, [])
        _warn(plan.warnings)
        return plan

    def upload(
        self,
        source: Table | System,
        *,
        name: str = "",
        reading: Reading = None,
        expected_revision: int | None = None,
    ) -> Revision:
        """Stores the next revision of a system, of any size."""
        revision, doubts = self._upload(source, name, reading, expected_revision)
        _warn(doubts)
        return revision

    def watch(self, job_id: str, *, rows: bool = True) -> Iterator[JobEvent]:
        """Each of a job's events once: `accepted`, any `progress`, any `page`, and `finished`."""
        request = job_calls.WatchJobRequest(job_id=job_id, omit_pages=not rows)
        stream = self._follow(self._jobs.WatchJob, request, lambda it: {"cursor": it.event.cursor})
        return (response.event for response in stream)

    def finished_jobs(self, after_sequence: int = 0) -> Iterator[Job]:
        """Every job as it finishes, without end. Keep the last `audit_sequence` to go on later."""
        stream = self._follow(
            self._jobs.WatchFinishedJobs,
            job_calls.WatchFinishedJobsRequest(after_sequence=after_sequence),
            lambda it: {"after_sequence": it.job.audit_sequence},
        )
        return (response.job for response in stream)

    def job(self, job_id: str) -> Job:
        return self.call(self._jobs.GetJob, job_calls.GetJobRequest(job_id=job_id)).job

    def cancel(self, job_id: str) -> Job:
        return self.call(self._jobs.CancelJob, job_calls.CancelJobRequest(job_id=job_id)).job

    def jobs(self, **filters: Any) -> Iterator[Job]:
        """Newest first. The keywords are the fields of `ListJobsRequest`."""
        for page in self.pages(self._jobs.ListJobs, job_calls.ListJobsRequest(**filters)):
            yield from page.jobs

    def systems(self, **filters: Any) -> Iterator[Revision]:
        """Each one's latest revision. The keywords are the fields of `ListSystemsRequest`."""
        request = system_calls.ListSystemsRequest(**filters)
        for page in self.pages(self._systems.ListSystems, request):
            yield from page.revisions

    def stock_points(self, name: str, revision: int = 0) -> Iterator[StockPoint]:
        request = system_calls.ListStockPointsRequest(
            system_name=name, revision=revision, page_size=10_000
        )
        for page in self.pages(self._systems.ListStockPoints, request):
            yield from page.stock_points

    def _submit(
        self,
        source: Table | System | Revision | None,
        name: str,
        reading: Reading,
        question: Question,
    ) -> tuple[Job, Sequence[str]]:
        request = job_request(question)
        doubts: Sequence[str] = []
        if source is None or isinstance(source, Revision):
            _require_no(reading)
        else:
            source, doubts = self._upload(source, name, reading, None)
        request.system_name = source.system_name if source else name
        request.revision = source.number if source else 0
        return self.call(self._jobs.SubmitJob, request).job, doubts

    def _upload(
        self, source: Table | System, name: str, reading: Reading, expected: int | None
    ) -> tuple[Revision, Sequence[str]]:
        """A retry is safe: content that equals the latest revision makes no new one."""
        if isinstance(source, System):
            _require_no(reading)
            name = name or name_for(source.SerializeToString())

            def rows() -> Iterator[system_calls.UploadSystemRequest]:
                for part in system_parts(source):
                    yield system_calls.UploadSystemRequest(
                        system_name=name, system=part, expected_revision=expected
                    )

            return self._send(self._systems.UploadSystem, rows).revision, []

        file = as_file(source)
        file.options.MergeFrom(as_message(TableOptions, reading or {}))
        table = system_calls.ImportTableRequest(
            system_name=name or file.name, options=file.options, expected_revision=expected
        )

        def content() -> Iterator[system_calls.UploadTableRequest]:
            yield system_calls.UploadTableRequest(table=table)
            for part in file.parts():
                yield system_calls.UploadTableRequest(content=part)

        stored = self._send(self._systems.UploadTable, content)
        return stored.revision, list(stored.reading.warnings)

    def _collect(self, job_id: str, doubts: Sequence[str]) -> Plan:
        rows, job = ResultPage(), Job()
        for event in self.watch(job_id):
            rows.MergeFrom(event.page)
            job = event.finished
        no_plan = (TERMINATION_INFEASIBLE, TERMINATION_NO_PLAN_FOUND)
        if not job.HasField("result") or job.result.termination in no_plan:
            raise JobError(job)
        found = [warning.description for warning in job.result.warnings]
        if job.result.limit in (Limit.LIMIT_TIME, Limit.LIMIT_CANCELLED):
            found.append("the job was stopped early, so a better plan may exist")
        return Plan(job, rows, [*doubts, *(doubt for doubt in found if doubt not in doubts)])


def _require_no(reading: Reading) -> None:
    if reading is not None:
        raise ValueError("`reading` applies only to a table")


def _warn(doubts: Sequence[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, PlanWarning, stacklevel=3)
