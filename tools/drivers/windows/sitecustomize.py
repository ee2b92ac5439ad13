"""Makes wgpu use DirectX 12 with FXC in every Python process under Wine, without importing it into those that don't."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class ConfigureOnImport:
    """An import hook for wgpu's native back end."""

    @staticmethod
    def find_spec(name: str, path: Any, target: object = None) -> ModuleSpec | None:
        if name != "wgpu.backends.wgpu_native":
            return None
        spec: Any = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_configure(module: ModuleType) -> None:
            load(module)
            # The flags leave out the validation of indirect draws, whose root constants Wine's ExecuteIndirect ignores.
            extras = import_module(f"{name}.extras")
            extras.set_instance_extras(backends=["DX12"], flags=["DiscardHalLabels"], dx12_compiler="fxc")

        spec.loader.exec_module = load_and_configure
        return spec


sys.meta_path.insert(0, ConfigureOnImport)
