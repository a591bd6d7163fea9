"""A miniature of NockVM's memory, written from the runtime's layout and with none of Heapscope's
code: a split stack, interpreter frames, hash tables, the copier and the persistent arena.
"""
import struct

from cores import Segment, core, words

CELL, ATOM, FORWARD, OFFSET = 6 << 61, 4 << 61, 7 << 61, 1 << 60
BASE, PMA_BASE = 0x7e0000000000, 0x7d0000000000
THREAD, MALLOC = 0x7ffe00000000, 0x550000000000
CONTEXT, VECTOR = THREAD + 0x400, MALLOC + 0x100
TABLES = ("cold", "warm", "hot", "cache", "scry_stack", "test_jets")
DONE, RET, CONS, NOCK_5, NOCK_8, NOCK_9 = 0, 1, 2, 8, 11, 12


def term(text):
    return int.from_bytes(text.encode(), "little")


def tree(*items):
    """[a b c] as nested pairs."""
    return items[0] if len(items) == 1 else (items[0], tree(*items[1:]))


def plain(noun):
    return f"[{plain(noun[0])} {plain(noun[1])}]" if isinstance(noun, tuple) else hex(noun)


def spot(line, *path):
    return tree(term("spot"), tree(*map(term, path), 0), (line, 3), line + 1, 9)


def varint(number):
    for mark, size in ((b"", 1), (b"\xfb", 2), (b"\xfc", 4), (b"\xfd", 8)):
        if number < (256 ** size if mark else 251):
            return mark + number.to_bytes(size, "little")


def meta(event, state):
    return b"".join((varint(term("PMAPERS1")), varint(5), bytes(32), varint(event), varint(state),
                     varint(1 << 20), bytes(32)))


def trailer(capacity, used, reserved=1 << 20):
    check = term("NOCKPM2!")
    for word, bits in ((2, 5), (reserved, 13), (capacity // 8, 29), (used // 8, 43)):
        check ^= (word << bits | word >> 64 - bits) & (1 << 64) - 1
    return (b"NOCKPM2!" + words(2, reserved, check)
            + b"NOCKPMA1" + words(2, capacity // 8, used // 8))


class VM:
    """`stale` gives the words that lie in the arena before anything is written."""

    def __init__(self, size=16384, pma=0, flipped=False, stale=None, jets=3):
        self.size, self.pma_used, self.pre_copy, self.kept = size, 0, False, []
        self.memory = {THREAD: bytearray(0x600), MALLOC: bytearray(0x400), BASE: bytearray(size),
                       PMA_BASE: bytearray(pma)}
        for at in range(BASE, BASE + size, 8) if stale else ():
            self.store(at, stale())
        self.west, self.frames = not flipped, []
        self.fp = self.sp = BASE + 24 if self.west else BASE + size - 24
        self.alloc = BASE + size if self.west else BASE
        self.save(self.fp, 0, 0, BASE if self.west else BASE + size)
        self.is_persistent = bool(pma)
        self.boot(jets)
        self.is_persistent = False

    def boot(self, jets):
        self.gate = self.noun(tree(tree(9, 2, 10, (6, tree(4, 0, 6)), 0, 1), 0, 0))
        self.kernel = self.noun(tree(tree(0, 1), term("a state of many bytes"), 0), self.gate)
        battery, path, hot = self.load(self.address(self.gate) + 8), self.noun((1, 0)), 0
        batteries = self.node(battery, 7, 0)
        for number in range(jets):
            hot = self.node(0x401000, self.noun((number, 0)), 1, hot)
        self.tables = {
            "cold": self.node(self.table([(battery, self.node(path, 0))]), self.table([]),
                              self.table([(path, self.node(batteries, 0))])),
            "warm": self.table([(battery, self.node(0x401000, batteries, path, 0, 0))]),
            "hot": hot, "cache": self.table([]), "scry_stack": 0,
            "test_jets": self.table([(self.noun((2, 0)),)])}

    def place(self, address):
        start = max(each for each in self.memory if each <= address)
        return self.memory[start], address - start

    def load(self, address):
        return struct.unpack_from("<Q", *self.place(address))[0]

    def store(self, address, *values):
        struct.pack_into(f"<{len(values)}Q", *self.place(address), *values)

    def save(self, edge, *values):
        for i, value in enumerate(values):
            self.store(edge - 8 - 8 * i if self.west else edge + 8 * i, value)

    def address(self, word):
        return 8 * (word & OFFSET - 1) + (PMA_BASE if word & OFFSET else 0)

    def node(self, *values):
        size = 8 * len(values)
        if self.is_persistent:
            address, self.pma_used = PMA_BASE + self.pma_used, self.pma_used + size
        else:
            address = self.alloc - size if self.west else self.alloc
            self.alloc += -size if self.west else size
        self.store(address, *values)
        return address

    def pointer(self, tag, *values):
        address = self.node(0, *values)
        return tag | (OFFSET | address - PMA_BASE >> 3 if self.is_persistent else address >> 3)

    def cell(self, head, tail):
        return self.pointer(CELL, head, tail)

    def noun(self, value, ending=None):
        """Builds a value. `ending` is a word to put in place of its last atom."""
        if isinstance(value, tuple):
            return self.cell(self.noun(value[0]), self.noun(value[1], ending))
        if ending is not None or value < 1 << 63:
            return value if ending is None else ending
        count = (value.bit_length() + 63) // 64
        return self.pointer(ATOM, count, *(value >> 64 * i & (1 << 64) - 1 for i in range(count)))

    def stem(self, pairs):
        """Two leaves, and a stem with the rest. No decoder needs the keys to be where mugs say."""
        entries = [word for pair in pairs[:2] for word in (1, self.node(*pair))]
        entries += self.stem(pairs[2:]) if pairs[2:] else ()
        count = len(entries) // 2
        return self.node(*entries) if count else 0, 0b1001001 & (1 << 3 * count) - 1 | (
            64 << 32 if count == 3 else 0)

    def table(self, pairs):
        return self.node(*self.stem(pairs))

    def push(self, slots=2):
        self.frames.append((self.fp, self.sp, self.alloc))
        self.west = not self.west
        edge = self.alloc + 8 * (3 + slots) * (1 if self.west else -1)
        self.save(edge, *self.frames[-1])
        self.fp, self.sp, self.alloc = edge, edge, self.sp

    def call(self, hint=None, first=RET):
        trace = self.trace if first == RET else 0
        self.push()
        self.trace = self.noun((hint, 0), trace) if hint else trace
        self.save(self.fp + (-24 if self.west else 24), self.trace, 0)
        self.kept.append(self.trace)
        return self.record(first)

    def record(self, tag, *nouns, step=None):
        """Writes only the bytes that the record uses, and returns its address."""
        at = self.sp if self.west else self.sp - 40
        self.sp += 40 if self.west else -40
        self.store(at, tag, *nouns)
        if step is not None:
            struct.pack_into("<H", *self.place(at + 8 + 8 * len(nouns)), step)
        self.kept += nouns
        return at

    def recurse(self, depth):
        """Leaves the subject of the newest frame on the thread's stack, among stale nouns."""
        battery = self.load(self.address(self.gate) + 8)
        subject = self.gate
        for level in range(depth):
            self.call(spot(10 + level % 2, "lib", "count", "hoon"), RET if level else DONE)
            stale = self.noun((0, (99, 0)))
            core_ = self.cell(battery, self.noun((level, 0)))
            if level < depth - 1:
                self.record(CONS, self.noun((level, level)), battery, step=2)
                self.record(NOCK_9, 2, subject, step=2)
            else:
                self.record(NOCK_9, 2, self.load(self.address(battery) + 16), step=0)
                self.store(THREAD + 0x200, stale, subject, core_, self.noun((1, 2)))
                self.kept.append(core_)
            subject = core_
        self.subject = subject

    def copy(self, word):
        """The copier of a return. It yields after each store."""
        low, high = sorted((self.alloc, self.frames[-1][1]))
        saved, cursor = list(self.frames[-1]), self.frames[-1][2]
        self.save(self.alloc, *saved)
        self.sp, self.pre_copy = self.alloc + (-32 if self.west else 24), True
        self.store(VECTOR, word, THREAD + 0x208)
        count = 1
        while count:
            count -= 1
            word, destination = self.load(VECTOR + 16 * count), self.load(VECTOR + 16 * count + 8)
            old = self.address(word)
            if word >> 63 and low <= old < high and self.load(old + 8) < FORWARD:
                head, tail = self.load(old + 8), self.load(old + 16)
                size = 24 if word >= CELL else 16 + 8 * head
                new = cursor if self.west else cursor - size
                cursor += size if self.west else -size
                self.save(self.alloc, *saved[:2], cursor)
                yield
                copied = 8 if word >= CELL else size
                self.store(new, *(self.load(old + at) for at in range(0, copied, 8)))
                self.store(old + 8, FORWARD | new >> 3)
                yield
                if word >= CELL:
                    self.store(VECTOR + 16 * count, tail, new + 16, head, new + 8)
                    count += 2
                    yield
            if word >> 63 and low <= old < high:
                word = word >> 61 << 61 | self.load(old + 8) - FORWARD
            self.store(destination, word)
            yield

    def live_nouns(self):
        """The addresses that the kernel and the words in `kept` lead to."""
        seen, stack = set(), [self.kernel, *self.kept]
        while stack:
            word = stack.pop()
            if word >> 63 and self.address(word) not in seen:
                seen.add(self.address(word))
                stack += [self.load(self.address(word) + at) for at in (8, 16) if word >= CELL]
        return seen

    def pma_file(self):
        return bytes(self.memory[PMA_BASE]) + trailer(len(self.memory[PMA_BASE]), self.pma_used)

    def write_structs(self):
        offsets = [(each - BASE) // 8 for each in (self.fp, self.sp, self.alloc)]
        least, pma = abs(offsets[1] - offsets[2]) + 5, len(self.memory[PMA_BASE])
        tables = [self.tables[name] for name in TABLES]
        if not pma:
            self.store(CONTEXT, 0, BASE, self.size, BASE, self.size // 8, *offsets, least,
                       self.pre_copy, 1, 0x402000, MALLOC, *tables[:5], 0, 0, 0, 0, tables[5])
        else:
            for at, base, size in ((MALLOC, BASE, self.size), (MALLOC + 0x60, PMA_BASE, pma)):
                self.store(at, 2, 1, 1, base, size, base, size // 8, size, size // 8, size, 0)
            self.store(CONTEXT, 0, 0, 0, 0, 1, 0x402000, *tables, MALLOC + 0xc0, MALLOC, MALLOC,
                       MALLOC + 0xe0, BASE, self.size // 8, *offsets, least, MALLOC + 0x60,
                       self.pre_copy)
        self.store(CONTEXT + 232, self.kernel)

    def core(self, with_pma=False, pma_path="/nowhere/0.pma"):
        self.write_structs()
        segments = [Segment(start, bytes(self.memory[start])) for start in (MALLOC, BASE, THREAD)]
        pma = self.pma_file() if self.memory[PMA_BASE] else None
        if pma:
            segments.insert(1, Segment(PMA_BASE, pma if with_pma else b"", len(pma)))
        return core(segments, stack_pointer=THREAD + 0x100,
                    mapped=pma and (PMA_BASE, PMA_BASE + len(pma), pma_path))
