"""Acts on a library once something has imported it, without being the one to import it."""

import sys
from collections.abc import Callable
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


def after_import(name: str, action: Callable[[], None]) -> None:
    """Run `action` as soon as the package has loaded, or now if it has."""
    if name in sys.modules:
        action()
    else:
        sys.meta_path.insert(0, _Hook(name, action))


class _Hook(MetaPathFinder):
    def __init__(self, name: str, action: Callable[[], None]) -> None:
        self._name, self._action = name, action

    def find_spec(self, fullname: str, path, target=None) -> ModuleSpec | None:  # noqa: ANN001
        spec = PathFinder.find_spec(fullname, path, target) if fullname == self._name else None
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_act(module: ModuleType) -> None:
                load(module)
                self._action()

            spec.loader.exec_module = load_and_act
        return spec
