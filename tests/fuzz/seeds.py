"""Writes the inputs that each fuzz target starts from: seeds.py FOLDER."""
import base64
import bz2
import gzip
import io
import lzma
import struct
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(SOURCE / "tests" / "commands"))
import classes  # noqa: E402
import cores  # noqa: E402
import nockvm  # noqa: E402

BASE = 0x10000  # of a described runtime's image
NUMBERS, HEX, LISTING, ROOTS, DECLARATIONS = (bytes([choice]) for choice in range(5))
CORE, JAM, EXECUTABLE, PAIR = (bytes([choice]) for choice in range(4))


def text():
    for number in ("0xC0000fe0_00000008", "-8", "1.000.000", "0b1010", "64KiB", "aGVhcA==",
                   "00000001 00000010"):
        yield NUMBERS + number.encode()
    for paste in (
            "(gdb) x/4gx $sp\n0x7f0000000000 <heap+8>:\t0x0000000000000001\t0x00007f0000001000\n"
            "0x7f0000000010:\tCannot access memory at address 0x7f0000000010\n",
            "0x7f0000000000: 68 65 61 70  heap\n",
            "00000000: 6865 6170 0000 0001  heap....\n*\n00000020: 0100  ..\n",
            "00000000: 70616568 01000000  heap....\n",
            "00000000  68 65 61 70  |heap|\n*\n00000010\n",
            "0000000 062550 070141\n0000004 000001\n0000005\n",
            "> 0x7f0000000000 <heap>:\t0x7\t0x401000 <main+4>  # a remark\n"
            "> 0x7f0000000010:\t0x0\n",
            "00:0000│ rdi 0x7f0000000000 —▸ 0x7f0000001000 ◂— 1\n... ↓ 2 skipped\n"
            "03:0018│+008 0x7f0000000018 ◂— 'heapscope'\n",
            "+0000 0x7f0000000000  68 65 61 70  │heap│\n",
            "gef➤  telescope\n0x00007f0000000000│+0x0000: 0x0000000000000001\t ← $rsp\n",
            "0x7f0000000000  6865 6170  heap\n0x7f0000000004  0x00000001  ....\n",
            "00007f00`00000000  68 65 61 70 00 00 00 00-01 00  heap......\n",
            "(gdb) p v\n$1 = (Noun *) 0x10 <x>\n$2 = {raw = 5}\n(long) $0 = -8 // n\n",
            "addr=0x00007f0000000000 value=0x1\n"):
        yield HEX + paste.encode()
    yield HEX + "0x1000:\t0x01\t0x02\r\n".encode("utf-16")
    yield LISTING + (b"0000000000001040 T _start\n                 U abort\n"
                     b"a.out:0000000000004010 0000000000000008 B vm\nmain T 1129 b\n")
    for padding in (b"", b" "):
        yield ROOTS + b"# roots\nfirst 0x40 (int, string)\nnext 64 []int\nlast 0 int\n" + padding
    for script in scripts():
        yield DECLARATIONS + script.replace(b"runtime ", b"", 1)


def executable():
    """A small one with debug information, and a core in which it has stopped."""
    source = ("struct cell { unsigned mark : 1; enum { A, B } kind; struct cell *next[2]; } vm;"
              "_Thread_local int root; static inline int mark(void) { return vm.mark + root; }"
              "void _start(void) { vm.kind = mark(); }")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", "-O1", "-g", "-gno-record-gcc-switches", "-nostdlib", "-static",
                        f"-fdebug-prefix-map={folder}=.", "-Wl,--build-id,-z,noseparate-code",
                        "-xc", "-"], input=source.encode(), cwd=folder, check=True)
        image = Path(folder, "a.out").read_bytes()
    stack = cores.Segment(0x7ffe0000, cores.words(0x400100, 0) * 4)
    yield EXECUTABLE + image
    yield CORE + cores.core([cores.Segment(0x400000, image[:4096].ljust(4096, b"\0")), stack,
                             *cores.Arena(size=256).segments()], stack_pointer=stack.address)


def interpreters():
    """NockVM at work and in a copy, with a persistent arena or none; and such an arena alone."""
    def pair(companion, dump):
        companion += bytes(-len(companion) % 8)
        return PAIR + cores.words(len(companion)) + companion + dump

    for pma in (0, 1024):
        vm = nockvm.VM(size=4096 if pma else 2560, pma=pma, jets=1)
        vm.recurse(2)
        vm.tables["cache"] = vm.table([(i, vm.noun((i, i))) for i in range(3)])
        yield pair(vm.pma_file() if pma else b"", vm.core())
        vm.call()
        copier = vm.copy(vm.noun(((1, 1 << 64), (2, 3))))
        for _ in range(9):
            next(copier)
        yield pair(b"", vm.core(with_pma=True))
    yield pair(nockvm.meta(1, vm.kernel), vm.pma_file())
    for magic, version, header in ((b"EXPJAM", 0, 33), (b"CHKJAM", 0, 66), (b"CHKJAM", 2, 66)):
        jams = b"\1\x29" * (2 if version == 2 else 1)
        yield JAM + b"\xfd%b\0\0%c" % (magic, version) + bytes(header) + jams


def binary():
    for notes_last in (False, True):
        yield CORE + cores.Arena(size=256).core(notes_last=notes_last)
    for jam in ("29", "3112", "714834", "a593", "000300000000000000 80",
                "00 02000000 3112 00 01000000 29", "0200000000000000 3112"):
        yield JAM + bytes.fromhex(jam)
    yield from executable()
    yield from interpreters()


def packed():
    core, tar, zipped = cores.Arena(size=256).core(), io.BytesIO(), io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for name, content in (("notes", b"text"), ("core", core)):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("core"), core)
    short_tar, gzipped = tar.getvalue()[:4096], gzip.compress(core, mtime=0)
    yield from (gzipped + gzipped + bytes(8), bz2.compress(core), lzma.compress(core), short_tar,
                gzip.compress(short_tar, mtime=0), zipped.getvalue())
    yield struct.pack("<II", 0x184d2a5f, 0) + bytes.fromhex("28b52ffd 20 01 090000 41")
    yield b"ProblemType: Crash\nCoreDump: base64\n %s\n %s\nSignal: 11\n" % (
        base64.b64encode(gzipped[:10]), base64.b64encode(gzipped[10:]))


def images():
    """A description, and a sound heap for it."""
    def at(word, tag=0):
        return tag | BASE + 8 * word

    ocaml = cores.words(at(3), 0, 4 << 10, 85, at(8), at(10), at(12), 1 << 10 | 252,
                        3 << 56 | 0x70616568, 1 << 10 | 253, 0x4004 << 48, 3 << 10 | 247, 0x401000,
                        5, at(3))
    boxed = 0xfffc << 48
    pebble = cores.words(at(3), 1, at(3, boxed), 2, at(7), 2 << 32 | 2, at(14), 3, at(11), at(11),
                         0x7ffd << 48 | 7, 1, 0, 0x70616568 << 32 | 4, at(7, boxed), 0x4004 << 48)
    lisp = cores.words(at(2, 1), at(4, 3), 28, at(7, 3), 2 << 8 | 2, at(2, 1), 6, 4, 0x70616568,
                       1 << 8 | 6, 7, at(12, 3), at(4, 1), 16 << 8 | 8, 0)
    for path, image in (("dumps/descriptions/ocaml.json", ocaml),
                        ("tests/data/descriptions/pebble.json", pebble),
                        ("tests/fuzz/lisp.json", lisp),
                        ("tests/fuzz/classes.json", classes.sample().bytes)):
        yield b" ".join((SOURCE / path).read_bytes().split()) + b"\0" + image


def names():
    """A description with C names, and as little of its program as declares them."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", "-g", "-gno-record-gcc-switches", "-shared", "-fPIC", "-nostdlib",
                        "-Dmain=static __attribute__((unused)) start", "-O1", "-w",
                        "-fno-eliminate-unused-debug-types", "-Wl,-z,noseparate-code,-z,norelro",
                        f"-fdebug-prefix-map={folder}=.", "-xc", "-"], cwd=folder, check=True,
                       input=(SOURCE / "tests/programs/names.c").read_bytes())
        image = Path(folder, "a.out").read_bytes()
    description = b" ".join((SOURCE / "tests/programs/names.json").read_bytes().split())
    variables = (b'"variables": [{"name": "a", "c_type": "Head", "scan": "kind == TEXT && !next"},'
                 b'{"name": "b", "value": "((Text *)a)->letters[*debt] ? &vm.grid[1][2] : '
                 b'-(short)offsetof(Pair, rest) % sizeof(vm.top) + local(level)"}], "roots"')
    for each in (description, description.replace(b'"roots"', variables)):
        yield each + b"\0" + image


def scripts(runtime=""):
    for folder in ("inspector/demos", "tests/data/snapshots", "tests/fuzz/scripts"):
        for path in sorted((SOURCE / folder).glob("*.sim")):
            lines = [line for line in path.read_bytes().splitlines() if line[:1] not in b"#"]
            if lines[0].startswith(f"runtime {runtime}".encode()):
                yield b"\n".join(lines) + b"\n"


def corrupted(runtime, *dialects):
    """Each script in each dialect, as it runs and as a dump; corrupt.c has the form."""
    for script in scripts(runtime):
        first, rest = script.split(b"\n", 1)
        for number, dialect in enumerate(("spec", *dialects)):
            chosen = first.split(b":")[0] + f":{dialect}\n".encode() + rest
            for flags, step in ((0, 4 + number), (0, 12), (1, 6), (3, 255), (29, 255)):
                yield chosen + bytes([0, flags, step]) + struct.pack("<BHQ", 5, 9, 14) * 2


def code():
    """Each strips the tag from a cell, writes to the cell, and asks the kernel for something."""
    for number in (1, 9, 10, 11, 12, 20, 28, 202, 228, 231):
        yield bytes.fromhex(f"00 48c1e708 48c1ef05 48897708 b8{number:02x}000000 0f05 c3")
        yield b"\1" + struct.pack("<6I", 0xd378dc00, 0xd345fc00, 0xf9000401,
                                  0xd2800008 | (number + 213) % 256 << 5, 0xd4000001, 0xd65f03c0)
    yield bytes.fromhex("00 48c1e708 48c1ef05 b910000000 4889e6 f3a4 f348ab 0f31 c3")


def snapshots():
    for path in sorted((SOURCE / "tests/data/snapshots").glob("*.json")):
        yield path.read_bytes()


TARGETS = {
    "text": text(), "binary": binary(), "packed": packed(), "snapshot": snapshots(),
    "description": images(), "script": scripts(), "described": images(), "names": names(),
    "code": code(), "mellow": corrupted("mellow", "2019-09"),
    "btype": corrupted("btype", "2015-02", "2015-03", "2017-02"),
    "candy": corrupted("candy", "2023-04", "2023-08", "2025-10"),
    "newmars": corrupted("newmars", "2025-05", "2025-11", "2026-05"),
}

if __name__ == "__main__":
    for target, seeds in TARGETS.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True)
        for number, seed in enumerate(seeds):
            (folder / str(number)).write_bytes(seed)
