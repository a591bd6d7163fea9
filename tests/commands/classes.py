"""Lays out heaps of the VM that tests/fuzz/classes.json describes."""
import struct

BASE = 0x10000
NIL = (0, 0)


def value(thing):
    """A tag and a payload. A number below BASE is an integer, and any other an object."""
    return NIL if thing is None else (1, thing) if thing < BASE else (2, thing)


class Heap:
    def __init__(self):
        self.bytes = bytearray(56)
        self.newest = 0
        self.store(BASE, 0x4d56)

    def store(self, address, *words):
        struct.pack_into(f"<{len(words)}Q", self.bytes, address - BASE, *(w % 2**64 for w in words))

    def block(self, *words):
        address = BASE + len(self.bytes)
        self.bytes += bytes(8 * len(words))
        self.store(address, *words)
        return address

    def object(self, header, *words):
        self.newest = self.block(header, self.newest, *words)
        self.store(BASE + 8, self.newest)
        return self.newest

    def chars(self, text):
        padded = text.encode().ljust(len(text) // 8 * 8 + 8, b"\0")
        return self.block(*struct.unpack(f"<{len(padded) // 8}Q", padded))

    def string(self, text):
        return self.object(1, len(text), self.chars(text))

    def constant(self, text):
        return self.block(1, 1, len(text), self.chars(text))

    def klass(self, name, field_count):
        return self.object(2, self.string(name), field_count)

    def instance(self, klass, *fields):
        return self.object(3, klass, *(word for field in fields for word in value(field)))

    def map(self, *entries, weak=False):
        words = (word for entry in entries for thing in entry for word in value(thing))
        return self.object(4 | weak << 8, self.block(*words), len(entries))

    def queue(self, *things):
        first = 0
        for thing in reversed(things):
            first = self.block(first, thing >= BASE, thing)
        return self.object(5, first)

    def globals(self, **named):
        """An unused slot comes first, with a stale pointer in it."""
        entries = [(0, 2, 0xdead0)] + [(self.string(name), *value(named[name])) for name in named]
        self.store(BASE + 16, self.block(*(word for entry in entries for word in entry)),
                   len(entries))

    def frames(self, *frames):
        top = 0
        for frame in frames:
            top = self.block(top, *frame, -1)
        self.store(BASE + 32, top)


def sample():
    """A heap with one of everything."""
    heap = Heap()
    point = heap.instance(heap.klass("Point", 2), -3, heap.constant("origin"))
    cache = heap.map((point, heap.string("kept")), (heap.queue(), heap.string("lost")), weak=True)
    heap.globals(shapes=heap.map((heap.string("first"), point), (None, 0xbad00), (7, None)),
                 cache=cache)
    heap.frames([heap.queue(5, point)], [0, cache])
    return heap
