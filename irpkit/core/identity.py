"""What tells one instance of a user's problem from another: its values, and their types."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np

from irpkit.core.errors import InputError
from irpkit.core.model import Instance
from irpkit.core.user_fingerprint import hash_of


class Identity:
    """One pass over a user's object.

    digest: a hash of its values, with the names of their classes.
    kinds: those classes, whose code the hash does not cover.
    """

    def __init__(self, thing: Any, with_hidden: bool = True) -> None:
        """Without what is hidden, the hash leaves out all that may be a cache: the fields that a class
        works out itself, and the state of objects that are no plain containers."""
        self._with_hidden = with_hidden
        self.kinds: dict[type, None] = {}
        try:
            content = self._plain(thing)
        except RecursionError:
            raise InputError("it contains itself, or is nested too deeply") from None
        self.digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def _plain(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return value.item()
        if value is None or kind in (bool, int, float, str):
            return value
        if kind in (list, tuple, range):
            return [self._plain(item) for item in value]
        if kind is dict:
            return {"dict": [self._plain(pair) for pair in value.items()]}
        if kind in (set, frozenset):
            return {"set": sorted(map(self._plain, value), key=repr)}
        if kind is np.ndarray and value.dtype.kind in "biuf":
            sort = value.dtype.kind
            numbers = value.astype("?" if sort == "b" else f"<{sort}8").tobytes()
            return {"array": [sort, value.shape, hashlib.sha256(numbers).hexdigest()]}
        self.kinds[kind] = None
        return {kind.__name__: self._parts(value)}

    def _parts(self, value: Any) -> Any:
        has_rules = isinstance(value, Instance) and value.functions  # whose code its fields do not show
        if dataclasses.is_dataclass(value) and not isinstance(value, type) and not has_rules:
            names = [each.name for each in dataclasses.fields(value) if each.init or self._with_hidden]
            return {name: self._plain(getattr(value, name, None)) for name in names}
        if isinstance(value, Enum):
            return [value.name, self._plain(value.value)]
        if isinstance(value, tuple):
            return self._plain(tuple(value))
        if isinstance(value, str):
            return str(value)
        if self._with_hidden:
            return hash_of(value)
        is_plain = isinstance(value, Mapping) and not hasattr(value, "__missing__")  # reading can add a key
        return self._plain(dict(value)) if is_plain else None
