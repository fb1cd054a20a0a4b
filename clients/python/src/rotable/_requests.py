"""What a job is asked."""

from collections.abc import Mapping
from typing import Any, TypedDict, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from rotable.v1.goal_pb2 import Goal, Options
from rotable.v1.job_service_pb2 import SubmitJobRequest

M = TypeVar("M", bound=Message)


class Question(TypedDict, total=False):
    """The keywords of `solve` and `submit`. Give one goal at most; with none it is least cost."""

    budget: float
    """The fewest backorders for this sum."""
    availability: float
    """The least investment for this availability, such as 0.95."""
    fill_rate: float
    """The least investment for this share of all failures met from the shelf."""
    max_backorders: float
    """The least investment for this many backorders."""
    goal: Goal | Mapping[str, Any]
    """Any goal, as a message or in its JSON form, such as `{"frontier": {}}`."""
    options: Options | Mapping[str, Any]
    labels: Mapping[str, str]
    request_id: str
    """Makes a repeat return the first job, also from another process."""


_SHORTHANDS = {
    "budget": ("budget", "max_investment"),
    "availability": ("availability_target", "min_availability"),
    "fill_rate": ("least_investment", "min_fill_rate"),
    "max_backorders": ("backorder_target", "max_backorders"),
}


def as_message(kind: type[M], value: M | Mapping[str, Any]) -> M:
    if isinstance(value, Message):
        return value
    try:
        return json_format.ParseDict(dict(value), kind())
    except json_format.ParseError as error:
        raise ValueError(str(error)) from None


def job_request(question: Question) -> SubmitJobRequest:
    given: dict[str, Any] = {name: value for name, value in question.items() if value is not None}
    if unknown := question.keys() - Question.__annotations__.keys():
        known = ", ".join(Question.__annotations__)
        raise TypeError(f"unknown keyword {min(unknown)!r}; a job takes {known}")
    if len(goals := [name for name in given if name in (*_SHORTHANDS, "goal")]) > 1:
        raise ValueError(f"give one goal, not {' and '.join(goals)}")
    for name in given.keys() & _SHORTHANDS.keys():
        kind, field = _SHORTHANDS[name]
        given["goal"] = {kind: {field: float(given.pop(name))}}
    for name, message in (("goal", Goal), ("options", Options)):
        if name in given:
            given[name] = as_message(message, given[name])
    return SubmitJobRequest(**given)
