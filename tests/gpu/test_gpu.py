"""The layer between the engine and wgpu."""

import sys

import numpy as np
import pytest

import frusta as fr
from frusta.gpu import device as devices
from frusta.gpu.context import Gpu
from frusta.gpu.programs import FOLD, WORKGROUP
from frusta.gpu.prune import prune
from frusta.gpu.ranges import Ranges
from frusta.gpu.shaders import assemble
from frusta.gpu.structs import Struct
from frusta.gpu.table import SyncPass, Table
from support.subpixel import subpixel_bits


def test_structs_follow_the_specifications_example():
    # "Structure member layout" in the WGSL specification: members u, v and w of A lie at 0, 4, 8 and 16.
    a = Struct("A", u="f32", v="f32", w="vec2f", x="f32")
    assert ([field[1] for field in a.dtype.fields.values()], a.size) == ([0, 4, 8, 16], 24)
    b = Struct("B", a="vec2f", b="vec3f", c="f32", d="f32", e="mat3x4f")
    assert ([field[1] for field in b.dtype.fields.values()], b.size) == ([0, 16, 28, 32, 48], 96)


def test_a_dtype_becomes_the_struct_with_the_same_bytes():
    row = np.dtype([("a", "f8", 2), ("b", "f4", 3), ("c", "u4"), ("d", "f2", 4), ("e", "i4", 3), ("f", "f4", (1, 3))])
    assert Struct.from_dtype("A", row).wgsl == (
        "struct A { a: array<vec2u, 2>, b: vec3f, c: u32, d: vec2u, e: array<i32, 3>, f: array<f32, 3> }\n"
    )


@pytest.mark.parametrize("fields", ["u4,f8", "f8,u4", "u4,u1", "u4,f2"])
def test_a_dtype_that_wgsl_cannot_match_is_refused(fields):
    with pytest.raises(ValueError, match="WGSL"):
        Struct.from_dtype("A", np.dtype(fields))


def test_includes_are_pasted_once_and_overrides_become_constants():
    includes = {"top": '#include "a"\n#include "a"\noverride N: u32 = 1;\noverride F: f32 = 0.5;', "a": "fn a() {}"}
    assert assemble("top", {"N": 3}, includes).split("\n") == [
        "fn a() {}",
        "",
        "const N: u32 = 3;",
        "const F: f32 = 0.5;",
    ]


def test_pruning_drops_dead_branches_and_what_only_they_call():
    source = "\n".join(
        [
            "const ON: bool = true;",
            "const OFF: bool = false;",
            *(f"fn {name}() {{\n    return;\n}}" for name in ("dead", "live", "either")),
            "@compute @workgroup_size(1)\nfn main() {",
            "    if OFF {\n        dead();\n    }",
            "    if ON {\n        live();\n    }",
            "    if OFF {\n        live();\n    } else {\n        either();\n    }",
            "}\n",
        ]
    )
    pruned = prune(source)
    assert "dead" not in pruned
    assert all(f"fn {name}(" in pruned for name in ("live", "either", "main"))
    assert pruned.count("live();") == 2


def test_ranges_never_overlap_and_all_come_back():
    rng, ranges, held = np.random.default_rng(0), Ranges(), {}
    for _ in range(2000):
        if held and rng.random() < 0.48:
            start = list(held)[rng.integers(len(held))]
            ranges.give_back(start, held.pop(start))
        else:
            size = int(rng.integers(1, 50))
            start = ranges.take(size)
            assert all(start + size <= other or other + length <= start for other, length in held.items())
            held[start] = size
    for start, size in held.items():
        ranges.give_back(start, size)
    assert ranges.end == 0


def test_a_table_follows_scattered_rows_through_a_folded_dispatch(device):
    gpu, rng = Gpu(device), np.random.default_rng(0)
    array, table = np.zeros((400_000, 4), np.uint32), Table(gpu, 16, "rows")
    for count in (None, 3, 100, FOLD * WORKGROUP // 4 + 999):
        rows = None if count is None else np.sort(rng.choice(len(array), count, replace=False))
        array[slice(None) if rows is None else rows] += 7
        sync_pass, before = SyncPass(gpu), gpu.uploaded_bytes
        table.upload(sync_pass, array, rows)
        sync_pass.end()
        assert gpu.uploaded_bytes - before <= 20 * (count or len(array)) + 8
        assert bytes(device.queue.read_buffer(table.buffer, 0, array.nbytes)) == array.tobytes()


def test_adapters_are_chosen_by_index_name_or_environment(monkeypatch):
    assert devices.choose_adapter(0).summary == devices.list_adapters()[0].summary
    backend = "OpenGL" if sys.platform == "linux" else devices.list_adapters()[-1].info["backend_type"]
    monkeypatch.setenv("FRUSTA_ADAPTER", backend)
    assert devices.choose_adapter().info["backend_type"] == backend
    with pytest.raises(fr.DeviceError, match="no adapter matches '99'; there are 0: "):
        devices.choose_adapter(99)


def test_without_an_adapter_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(devices, "list_adapters", list)
    with pytest.raises(fr.DeviceError, match="mesa-vulkan-drivers"):
        fr.Renderer()


@pytest.mark.parametrize(
    "name", ["WGPUColor *", "WGPUBindGroupEntry[]", "WGPUAdapter[]", "WGPUTextureFormat[]", "char []", "intptr_t"]
)
def test_looked_up_types_are_the_parsed_ones(device, name):
    from wgpu.backends.wgpu_native._ffi import ffi

    assert "parse_type" in vars(ffi._parser)
    assert ffi._parser.parse_type(name) == type(ffi._parser).parse_type(ffi._parser, name)


def test_the_rasteriser_snaps_vertices_no_further_than_is_allowed_for(device):
    bits = subpixel_bits(device)
    assert 4 <= bits < 12, "the measurement has failed"
    assert 2.0**-bits <= Gpu(device).snap_px
