"""Fixtures that every test folder shares. A GPU test fails, never skips, when there is no adapter."""

import os
import sys
import uuid
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))


def pytest_addoption(parser):
    parser.addoption("--without-opengl", action="store_true", help="leave out the tests on the OpenGL back end")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--without-opengl"):
        config.hook.pytest_deselected(items=[item for item in items if "opengl" in item.name])
        items[:] = [item for item in items if "opengl" not in item.name]


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    os.environ["FRUSTA_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _private_settings(tmp_path_factory):
    """The viewer never sees the user's settings, nor another test's."""
    os.environ["FRUSTA_CONFIG"] = str(tmp_path_factory.getbasetemp() / f"config-{uuid.uuid4().hex}")


@pytest.fixture(scope="session")
def device():
    """The device that a Renderer would open for itself. Compiled pipelines are shared through it."""
    from frusta.gpu.device import open_device

    return open_device()


@pytest.fixture(scope="session")
def plain_device():
    """A host's device: no optional features and WebGPU's default limits."""
    from support.devices import open_plain_device

    return open_plain_device()


@pytest.fixture(scope="session")
def samples():
    folder = Path(os.environ.get("FRUSTA_SAMPLES", ROOT.parent / "shared" / "samples"))
    if not folder.is_dir():
        pytest.skip(f"no public samples in {folder}; set FRUSTA_SAMPLES")
    return folder
