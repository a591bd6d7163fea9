"""Raw BType images, made by models of the real allocators that share no code with ours."""
import struct

from harness import Case

RUNTIME = ("-r", "btype:2015-03")


class Image:
    def __init__(self, heap_size):
        self.heap_size = heap_size
        self.bytes = bytearray(2 * heap_size)

    def put(self, address, *words):
        struct.pack_into(f"<{len(words)}I", self.bytes, address, *words)

    def array(self, items):
        address = self.malloc(16 + 4 * len(items))
        self.put(address, 0, 1, len(items), len(items), *items)
        return address


class Chain(Image):
    """First fit. A split loses the hole's last 8 bytes, and nothing is ever cleared."""

    def __init__(self, heap_size):
        super().__init__(heap_size)
        self.holes, self.sizes = {8: heap_size - 16}, {}
        self.put(4, 1)

    def link(self):
        headers = sorted(self.holes)
        self.put(0, headers[0])
        for header, following in zip(headers, headers[1:] + [0]):
            self.put(header, self.holes[header], following)

    def malloc(self, size):
        size = -(-size // 8) * 8
        header = min(each for each, room in self.holes.items() if room >= size)
        room = self.holes.pop(header)
        if room - 16 > size:
            self.holes[header + 8 + size], room = room - size - 16, size
        self.sizes[header] = room
        self.put(header, room)
        self.link()
        return header + 8

    def free(self, address):
        header = address - 8
        self.holes[header] = self.sizes.pop(header)
        self.link()
        self.holes[header] += 8 + self.holes.pop(address + self.holes[header], -8)
        self.link()


class Buddy(Image):
    """Fills from the left and never frees, with the flags where the real one keeps them."""

    def __init__(self, heap_size, min_block):
        super().__init__(heap_size)
        self.min_block, self.space, self.top = min_block, heap_size // min_block // 4, 0

    def malloc(self, size):
        block = max(self.min_block, 1 << (size + 7).bit_length())
        offset = -(-self.top // block) * block
        self.top = offset + block
        while block < self.heap_size:
            self.bytes[(offset // (2 * block) * 2 * block + block) // 4] |= 1
            block *= 2
        self.bytes[offset // 4] |= 2
        return offset + self.space


class Images(Case):
    def addresses(self, data, *arguments):
        found = self.snapshot(self.write("image.bin", data), *(arguments or RUNTIME))["objects"]
        return [int(each["address"], 16) for each in found]

    def churned(self, rounds):
        image, live = Chain(1 << 16), []
        for _ in range(rounds):
            if live and self.random.random() < 0.45:
                image.free(live.pop(self.random.randrange(len(live))))
            else:
                live.append(image.array([self.random.choice([0, 1, 2, 8, 16, 24, 99, *live[-2:]])
                                         for _ in range(self.random.randrange(24))]))
        return image, sorted(live)

    def test_the_chain_walk_gets_past_stale_gaps(self):
        allocated = extra = 0
        for _ in range(20):
            image, live = self.churned(80)
            found = self.addresses(image.bytes, "-r", "btype:2017-02")
            self.assertLessEqual(set(live), set(found))
            self.call("check", "image.bin", "-r", "btype:2017-02")
            allocated, extra = allocated + len(live), extra + len(found) - len(live)
        # A gap can hold a whole freed block, which nothing tells from one in use.
        self.assertLess(extra, allocated / 30)

    def test_a_swallowed_block_still_on_the_free_list(self):
        image = Chain(4096)
        first, second, third = (image.array([1, 2]) for _ in range(3))
        image.free(first)
        image.free(second)
        image.put(first - 8, 24 + 8 + 24)
        self.assertEqual(self.addresses(image.bytes), [third])
        [finding] = self.json("check", "image.bin", *RUNTIME)["findings"]
        self.assertEqual((finding["code"], finding["address"]), ("overlap", hex(second - 8)))

    def test_buddy_geometry_is_detected(self):
        for heap_size, min_block in ((1 << 16, 16), (1 << 18, 32), (1 << 20, 128), (1 << 26, 16)):
            image = Buddy(heap_size, min_block)
            live = [image.array([7] * self.random.randrange(12)) for _ in range(10)]
            with self.subTest(heap_size=heap_size, min_block=min_block):
                self.assertEqual(self.addresses(image.bytes), live)
                facts = self.json("info", "image.bin", *RUNTIME)
                self.assertEqual((facts["allocator"], facts["heap_size"], facts["min_block"]),
                                 ("buddy", heap_size, min_block))

    def test_objects_that_wipe_the_buddy_flags_are_still_found(self):
        image = Buddy(1 << 16, 16)
        live = [image.array([1, 2, 3, 2]) for _ in range(40)]
        for address in live:
            image.put(address, 0)
        self.assertEqual(self.addresses(image.bytes), live)

    def test_a_short_image_is_not_saved_rather_than_corrupt(self):
        for image in (Chain(1 << 16), Buddy(1 << 16, 16)):
            items = [image.array([number] * 4) for number in range(6)]
            image.put(items[0] + 16, items[1], items[5], 0, 0)
            path = self.write("short.bin", image.bytes[:items[3] + 20])
            arguments = (path, *RUNTIME, "--root", f"{items[0]}:array<array<int>>")
            with self.subTest(type(image).__name__):
                self.assertEqual(self.text("print", *arguments),
                                 f"[[1, 1, 1, 1], <not saved {items[5]:#x}>, null, null]\n")
                findings = self.json("check", *arguments)["findings"]
                self.assertIn("not-saved", [each["code"] for each in findings])
                self.snapshot(*arguments)

    def test_the_dialect_is_told_or_asked_for(self):
        image = Chain(4096)
        context = image.array([5])
        path = self.write("image.bin", image.bytes)
        self.assertIn("-r btype:2015-02, -r btype:2015-03, -r btype:2017-02",
                      self.error("info", path))

        image.put(image.malloc(8), 0, context + 1)
        message = self.error("info", self.write("image.bin", image.bytes))
        self.assertIn("-r btype:2015-03", message)
        self.assertNotIn("2017", message)

        image = Chain(4096)
        image.put(image.array([5]), 4711)
        path = self.write("image.bin", image.bytes)
        self.assertEqual(self.snapshot(path)["dialect"], "spec")
        self.assertEqual(self.text("print", path, "--root", "16:array<int>"), "[5]\n")

    def test_an_untouched_buffer_is_empty_only_when_named(self):
        self.assertEqual(self.addresses(bytes(8192)), [])
        self.assertIn("none of the runtimes", self.error("info", "image.bin"))

    def test_bad_settings(self):
        path = self.write("image.bin", self.churned(5)[0].bytes)
        self.assertIn("buddy or chain", self.error("info", path, *RUNTIME, "--set", "allocator=x"))
        self.assertIn("power of two", self.error("info", path, *RUNTIME, "--set", "heap_size=100"))
        self.assertIn("no btype heap",
                      self.error("info", path, *RUNTIME, "--set", "allocator=buddy"))

    def test_statements_run_on_an_image(self):
        for image in (Chain(1 << 16), Buddy(1 << 16, 16)):
            first, second = image.array([1, 2]), image.array([3, 4])
            self.call("sim", "--from", self.write("image.bin", image.bytes), *RUNTIME,
                      "--root", f"{second}:array<int>", "-e", f"free {first}", "-e", "x = [5, 6]",
                      "-o", "after.json")
            self.assertEqual(
                [(int(each["address"], 16), each["value"])
                 for each in self.snapshot("after.json")["objects"]],
                [(first, "[5, 6]"), (second, "[3, 4]")])

    def test_corrupt_images_never_crash(self):
        for number in range(20):
            image = Buddy(1 << 14, 16) if number % 2 else Chain(1 << 14)
            leaves = [image.array([number] * self.random.randrange(6)) for _ in range(6)]
            root = image.array(leaves)
            for _ in range(1 + number // 4):
                image.put(self.random.choice([self.random.randrange(0, root + 40, 4),
                                              self.random.randrange(0, 64, 4)]),
                          self.random.choice([0, 1, 3, 8, root, self.random.getrandbits(32)]))
            arguments = (self.write("image.bin", image.bytes), *RUNTIME,
                         "--root", f"{root}:array<array<int>>")
            with self.subTest(number):
                self.call("check", *arguments, status=(0, 1))
                self.snapshot(*arguments)
