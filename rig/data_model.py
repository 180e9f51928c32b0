"""The base of the data that crosses a border: marks, prompt details, events and results."""

import json
from typing import Any

from pydantic import BaseModel, ConfigDict

from rig.bench.field_notes import describe_fields

Number = float | None
"""A value that may be unknown. NaN and infinity are written as null."""


class DataModel(BaseModel):
    """Takes numpy values, and any object with attributes of these names. Reading ignores unknown keys."""

    model_config = ConfigDict(frozen=True, from_attributes=True, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        describe_fields(cls)
        if not cls.model_config.get("defer_build"):  # it has been built already, without them
            cls.model_rebuild(force=True)

    def as_json(self) -> dict[str, Any]:
        """In JSON's own types. A field with a default is left out unless it was given."""
        dumped: dict[str, Any] = json.loads(self.model_dump_json(exclude_unset=True, serialize_as_any=True))
        return dumped
