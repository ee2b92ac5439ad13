"""A pytest plugin that keeps every shader module that wgpu accepts, in the folder `FRUSTA_SHADER_DUMP`."""

import hashlib
import os
from pathlib import Path

from wgpu.backends.wgpu_native import GPUDevice


def pytest_configure():
    folder, create = Path(os.environ["FRUSTA_SHADER_DUMP"]), GPUDevice.create_shader_module

    def create_and_keep(device, *, code, label="", **settings):
        module = create(device, code=code, label=label, **settings)
        name = f"{Path(label).stem or 'shader'}-{hashlib.sha256(code.encode()).hexdigest()[:12]}.wgsl"
        (folder / name).write_text(code, encoding="utf-8")
        return module

    GPUDevice.create_shader_module = create_and_keep
