"""ELF cores and New Mars arenas made by hand, after elf(5), core(5) and the layout document."""
import base64
import struct
from collections import namedtuple

PT_LOAD, PT_NOTE, PN_XNUM = 1, 4, 0xffff
HEADER, SEGMENT, SECTION = "<16sHHIQQQIHHHHHH", "<IIQQQQQQ", "<IIQQQQIIQQ"

# `size` is p_memsz, where that is more than the bytes that are saved.
Segment = namedtuple("Segment", "address data size", defaults=[None])


def words(*values):
    return struct.pack(f"<{len(values)}Q", *values)


def note(kind, content, owner=b"CORE"):
    padding = bytes(-len(content) % 4)
    return struct.pack("<III8s", len(owner) + 1, len(content), kind, owner) + content + padding


def notes(stack_pointer=0, mapped=None):
    """NT_PRSTATUS, NT_AUXV and NT_FILE as on x86-64, and the note by which lldb knows Linux."""
    files = [(0x400000, 0x402000, "/nowhere/serf"), *([mapped] if mapped else [])]
    status = bytes(112 + 19 * 8) + words(stack_pointer)
    return (note(1, status.ljust(336, b"\0")) + note(0x202, bytes(8), b"LINUX")
            + note(6, words(3, 0x400040, 5, 1, 9, 0x401000, 0, 0))
            + note(0x46494c45, words(len(files), 4096)
                   + b"".join(words(start, end, 0) for start, end, _ in files)
                   + b"".join(bytes(str(path), "utf-8") + b"\0" for _, _, path in files)))


def core(segments, notes_last=False, stack_pointer=0, mapped=None):
    """The kernel writes the notes before the memory, and gdb after it. `mapped` is one more file,
    as its start, end and path."""
    count, noted = len(segments) + 1, notes(stack_pointer, mapped)
    start = struct.calcsize(HEADER) + count * struct.calcsize(SEGMENT)
    offset = start if notes_last else start + len(noted)
    table = []
    for address, data, size in segments:
        table.append(struct.pack(SEGMENT, PT_LOAD, 6, offset, address, 0, len(data),
                                 size or len(data), 1))
        offset += len(data)
    table.insert(0, struct.pack(SEGMENT, PT_NOTE, 0, offset if notes_last else start, 0, 0,
                                len(noted), 0, 4))
    memory = b"".join(segment.data for segment in segments)
    body = memory + noted if notes_last else noted + memory
    many = count >= PN_XNUM
    header = struct.pack(HEADER, b"\x7fELF\2\1\1", 4, 62, 1, 0, 64, many * (start + len(body)), 0,
                         64, 56, min(count, PN_XNUM), many * 64, many, 0)
    section = struct.pack(SECTION, 0, 0, 0, 0, 0, 1, 0, count, 0, 0) if many else b""
    return header + b"".join(table) + body + section


def segments_of(snapshot):
    """The memory of a snapshot, read as docs/snapshot.md says."""
    segments = [Segment(int(region["address"], 16), bytearray(int(region["size"])))
                for region in snapshot["regions"]]
    for piece in snapshot["memory"]:
        address, data = int(piece["address"], 16), base64.b64decode(piece["base64"])
        home = max((each for each in segments if each.address <= address), key=lambda each: each[0])
        home.data[address - home.address:address - home.address + len(data)] = data
    return segments


def host_arguments(case, segments):
    """What makes tests/programs/host.c hold these segments."""
    return [str(argument) for address, data, _ in segments
            for argument in (address, case.write(f"{address:x}.bytes", data))]


class Arena:
    """One west frame, whose slot holds the null-terminated list of `items`."""

    def __init__(self, items=(1, 2, 3), base=0x7e0000000000, size=4096):
        self.base, self.size = base, size
        self.cells = [base + 24 * (i + 1) for i in range(len(items))]
        content, self.root = [], 0
        for address, item in zip(self.cells, reversed(items)):
            content += [0, item, self.root]
            self.root = 6 << 61 | address >> 3
        self.used = words(base + size, 0, self.root, *content)
        self.top = base + len(self.used)
        self.text = f"[{' '.join(map(str, items))} 0]"
        self.pointers = ("--set", f"fp={base:#x}", "--set", f"sp={self.top:#x}")

    @property
    def image(self):
        return self.used.ljust(self.size, b"\0")

    def record(self, address=0x500000000000):
        """The NockStack struct by which the arena is found."""
        fields = words(self.base, self.size // 8, self.top, self.base, self.base, self.size)
        return Segment(address, fields.ljust(128, b"\0"))

    def segments(self):
        return [self.record(), Segment(self.base, self.image)]

    def core(self, **options):
        return core(self.segments(), **options)
