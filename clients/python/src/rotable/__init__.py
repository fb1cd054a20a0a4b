"""A client of rotable, which plans spares of repairable parts.

`rotable.v1` holds the messages and stubs that are generated from the service's protos.
"""

from rotable._client import Client
from rotable._errors import Error, JobError, PlanWarning, ServiceError
from rotable._plan import Plan
from rotable._requests import Question
from rotable._tables import Table

__all__ = [
    "Client",
    "Error",
    "JobError",
    "Plan",
    "PlanWarning",
    "Question",
    "ServiceError",
    "Table",
]
