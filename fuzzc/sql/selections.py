"""What a SELECT comes to."""

from __future__ import annotations

from dataclasses import dataclass, field

from fuzzc.sql.plan import Scalar
from fuzzc.sql.relations import Relation


@dataclass(frozen=True)
class Order:
    value: Scalar
    descending: bool
    nulls_first: bool


@dataclass(frozen=True)
class Selection:
    """Its columns are expressions over the relation's fields, so a subquery adds no step."""

    relation: Relation
    columns: list[tuple[str, Scalar]]
    tied: bool = False
    """Its rows are those of the person whose row the query around it is at."""
    order: list[Order] = field(default_factory=list)
    offset: int = 0
    limit: int | None = None
    distinct: bool = False
