"""A wheel carries everything that a checkout has, and works away from it."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).resolve().parent.parent


def test_the_wheel_works_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        archive.extractall(tmp_path / "site")
    data = [path for folder in ("shaders", "scenes", "assets") for path in (ROOT / folder).rglob("*.*")]
    wanted = {f"frusta/_data/{path.relative_to(ROOT).as_posix()}" for path in data if path.suffix != ".pyc"}
    assert wanted | {"frusta/py.typed", "frusta/_pyinstaller/hook-frusta.py"} <= names

    script = (
        "import sys; from frusta.cli.main import main; from frusta.resources import data_path;"
        "print(data_path('shaders')); sys.exit(main(['render', 'swarm', '-o', 'out.png', '--size', '32x32']))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert Path(printed.splitlines()[0]).is_relative_to(tmp_path.resolve())
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
