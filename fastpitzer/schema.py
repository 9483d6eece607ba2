"""Validation of TOML tables against pydantic models, with messages for people."""

from collections.abc import Collection
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .errors import InputError, shorten, unknown

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]


class Table(BaseModel):
    """One level of a TOML file. Nested tables are validated by their own call, which knows their place."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


T = TypeVar("T", bound=Table)


def as_table(content: object) -> dict[str, object]:
    if not isinstance(content, dict):
        raise InputError(f"expected a table, not {shorten(repr(content))}")
    return content


def validate(model: type[T], content: object, others: Collection[str] = ()) -> T:
    """The keys `others` are passed over, for another reader."""
    content = {key: value for key, value in as_table(content).items() if key not in others}
    keys = [field.alias or name for name, field in model.model_fields.items()]
    for key in content:
        if key not in keys:
            raise unknown("key", str(key), [*keys, *others])
    try:
        return model.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        if first["type"] == "missing" and len(first["loc"]) == 1:
            raise InputError(f"the key '{key}' is missing") from None
        cause = first["msg"][0].lower() + first["msg"][1:]
        raise InputError(f"{key} = {shorten(repr(content[key]))}: {cause}") from None


def number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"expected a finite number, not {shorten(repr(value))}")
    return float(value)
