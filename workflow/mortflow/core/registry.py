"""Methods chosen by name, and imported only when used, to keep each job's start-up short."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, TypeVar

from mortflow.core.errors import InputError

Entry = TypeVar("Entry")


def look_up(registry: Mapping[str, Entry], name: str, kind: str) -> Entry:
    """The entry called `name`, or a refusal that lists the choices."""
    if name not in registry:
        raise InputError(f"unknown {kind} '{name}'. Choose from: {', '.join(registry)}.")
    return registry[name]


def load(target: str) -> Any:
    """The object at 'module:name', with the module given below `mortflow`."""
    module, name = target.split(":")
    return getattr(import_module(f"mortflow.{module}"), name)
