"""A finished job with all of its rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from google.protobuf.message import Message

from rotable.v1.job_pb2 import Job
from rotable.v1.result_pb2 import PointPlan, ResultPage, ResultSummary

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class Plan:
    job: Job
    rows: ResultPage
    """Every section: `points`, `shops`, `sites`, `purchases`, `frontier` and so on."""
    warnings: Sequence[str]
    """What deserves a look, in the table or in the result."""

    @property
    def points(self) -> Sequence[PointPlan]:
        """In the order of the table's rows."""
        return self.rows.points

    @property
    def summary(self) -> ResultSummary:
        return self.job.result

    def to_dicts(self, section: str = "points") -> list[dict[str, Any]]:
        """Flat rows, with `pipeline.shop` as `pipeline_shop`. What is unset is left out."""
        if section not in (known := ResultPage.DESCRIPTOR.fields_by_name):
            raise ValueError(f"there is no section {section!r}; there are {', '.join(known)}")
        return [dict(_cells(row)) for row in getattr(self.rows, section)]

    def to_pandas(self, section: str = "points") -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.to_dicts(section))

    def __repr__(self) -> str:
        counts = (f", {len(rows)} {field.name}" for field, rows in self.rows.ListFields())
        return f"<Plan of job {self.job.id}{''.join(counts)}>"


def _cells(row: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for field in row.DESCRIPTOR.fields:
        name, value = field.name, getattr(row, field.name)
        if field.is_repeated:
            if value:
                yield prefix + name, [_plain(entry) for entry in value]
        elif field.has_presence and not row.HasField(name):
            continue
        elif field.message_type:
            yield from _cells(value, f"{prefix}{name}_")
        elif field.enum_type and value in (values := field.enum_type.values_by_number):
            shared = values[0].name.removesuffix("UNSPECIFIED")
            yield prefix + name, values[value].name.removeprefix(shared).lower()
        else:
            yield prefix + name, value


def _plain(entry: Any) -> Any:
    return dict(_cells(entry)) if isinstance(entry, Message) else entry
