"""Results as the plain dictionaries and lists that JSON can hold."""

import math
from dataclasses import fields, is_dataclass
from typing import Any


def as_document(value: Any) -> Any:
    """Records become dictionaries, and numbers that are not finite become None."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: as_document(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_document(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
