"""Fill in `creal` and its kin in Wine 10's ucrtbase.dll, which has only stubs. NumPy 2 calls them on import."""

import struct
import sys
from pathlib import Path

REAL = "f20f1001 c3"  # movsd xmm0, [rcx]; ret
IMAGINARY = "f20f104108 c3"  # movsd xmm0, [rcx + 8]; ret
BODIES = {
    b"creal": REAL,
    b"creall": REAL,
    b"cimag": IMAGINARY,
    b"cimagl": IMAGINARY,
    b"crealf": "660f6ec1 c3",  # movd xmm0, ecx; ret
    b"cimagf": "48c1e920 660f6ec1 c3",  # shr rcx, 32; movd xmm0, ecx; ret
}


def exports(dll: bytes) -> dict[bytes, int]:
    """Return the file offset of each function that a 64-bit DLL exports by name."""

    def read(kind: str, at: int) -> int:
        return struct.unpack_from(kind, dll, at)[0]

    def offset(address: int) -> int:
        return next(address - start + raw for size, start, _, raw in sections if start <= address < start + size)

    header = read("<I", 60)
    first = header + 32 + read("<H", header + 20)
    sections = [struct.unpack_from("<4I", dll, first + 40 * index) for index in range(read("<H", header + 6))]
    count, *tables = struct.unpack_from("<4I", dll, offset(read("<I", header + 136)) + 24)
    functions, names, ordinals = map(offset, tables)
    found = {}
    for index in range(count):
        name = offset(read("<I", names + 4 * index))
        found[dll[name : dll.index(0, name)]] = offset(read("<I", functions + 4 * read("<H", ordinals + 2 * index)))
    return found


if __name__ == "__main__":
    path = Path(sys.argv[1])
    offsets = exports(path.read_bytes())
    with path.open("r+b") as file:
        for function in BODIES.keys() & offsets.keys():
            file.seek(offsets[function])
            file.write(bytes.fromhex(BODIES[function]))
