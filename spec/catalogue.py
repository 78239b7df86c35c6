"""Finds every register block and stage that is declared in `spec/`, so that none needs listing."""

import pkgutil
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from typing import Any, Generic, TypeVar

from .blocks import BlockSpec
from .panel import Panel
from .stage import Path, StageSpec

_Base = TypeVar("_Base")
_Stage = TypeVar("_Stage")


@cache
def all_blocks() -> tuple[BlockSpec, ...]:
    """Every declared block, in the order of their addresses."""
    package = import_module(__package__)
    modules = pkgutil.walk_packages(package.__path__, f"{__package__}.")
    values = (value for module in modules for value in vars(import_module(module.name)).values())
    found = {value for value in values if isinstance(value, BlockSpec)}
    return tuple(sorted(found, key=lambda spec: spec.base))


def all_stages() -> list[StageSpec]:
    """Every declared stage, in the order of their addresses, which is not the pipeline's."""
    return [spec for spec in all_blocks() if isinstance(spec, StageSpec)]


def built_stages(panel: Panel) -> list[StageSpec]:
    """The stages that this panel's core has."""
    return [spec for spec in all_stages() if spec.built(panel)]


class StageList(Generic[_Base]):
    """The stages of one panel, in the order in which a pipeline adds them.

    A stage's class, in the model or in the RTL, names its declaration in the attribute `spec`.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self.by_name: dict[str, Any] = {}

    def add(self, kind: type[_Stage], **options: Any) -> _Stage | None:
        """Build a stage if the panel asks for it."""
        return self.always(kind, **options) if _spec_of(kind).built(self._panel) else None

    def always(self, kind: Callable[..., _Stage], **options: Any) -> _Stage:
        """Build a stage that every panel has."""
        stage = self.by_name[_spec_of(kind).name] = kind(self._panel, **options)
        return stage

    def check_complete(self, pipeline: str) -> None:
        """Raise ValueError if a stage is declared for this panel, but the pipeline lacks it."""
        for spec in built_stages(self._panel):
            if spec.name not in self.by_name:
                raise ValueError(f"stage {spec.name} is declared, but {pipeline} does not add it")

    def __iter__(self) -> Iterator[_Base]:
        return iter(self.by_name.values())

    def on(self, *paths: Path) -> list[Any]:
        """The stages of these paths."""
        return [stage for stage in self.by_name.values() if stage.spec.path in paths]


def _spec_of(kind: Any) -> StageSpec:
    return kind.spec
