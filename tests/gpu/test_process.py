"""Exits and forks, each in a process of its own."""

import os
import subprocess
import sys

import pytest

START = """
import gc, os, sys, frusta as fr
scene = fr.Scene(environment=None)
scene.add(fr.Mesh.box())
renderer = fr.Renderer((32, 32), antialias="none", culling="none")
target = renderer.device.create_texture(size=(32, 32, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT")
"""
# Registered before frusta's handler, so it runs after that. wgpu's poll tells in its lowest bit whether it is idle.
IDLE_AT_EXIT = """
import atexit
from wgpu.backends.wgpu_native._api import ffi, libf
atexit.register(lambda: print("idle:", bool(libf.wgpuDevicePoll(target._device._internal, False, ffi.NULL) & 1)))
"""


def run(program, **variables):
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("renderer.draw(scene, None, target); renderer.close()", 0),
        ("pending = renderer.submit(scene); renderer.draw(scene, None, target); sys.exit(3)", 3),
        (
            "encoder = renderer.device.create_command_encoder(); renderer.draw(scene, None, target, encoder)\n"
            "renderer.close(); target._device.queue.submit([encoder.finish()]); raise KeyError",
            1,
        ),
    ],
    ids=["closed", "left open", "submitted after closing"],
)
def test_the_exit_waits_for_a_driver_that_is_still_compiling(ending, status):
    child = run(IDLE_AT_EXIT + START + ending, MESA_SHADER_CACHE_DISABLE="true")
    assert (child.returncode, child.stdout.strip()) == (status, "idle: True"), child.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_can_free_close_and_exit_while_the_parent_carries_on():
    program = """
import signal, tempfile
gc.disable()
fr.Renderer((8, 8), culling="none", antialias="none").render(scene)  # garbage that only the collector frees
with tempfile.TemporaryDirectory() as folder:  # and what a job leaves, before a data loader forks
    fr.Job(scene, fr.turntable(scene, 2), size=(8, 8), culling="none", antialias="none").run(folder)
pending = renderer.submit(scene)
for child in ("gc.collect()", "renderer.close(); del renderer, target, pending; gc.collect()", "pending.result()"):
    if os.fork() == 0:
        signal.alarm(60)
        try:
            exec(child)
        except fr.DeviceError as error:
            sys.exit(2 * ("spawn" in str(error)))
        sys.exit()
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
print((pending.result().color == renderer.render(scene).color).all())
"""
    child = run(START + program)
    assert child.stdout.split() == ["0", "0", "2", "True"], child.stderr
