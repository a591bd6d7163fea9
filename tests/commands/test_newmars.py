"""New Mars from the command line: demos, jam files, and nouns that are much shared."""
import base64
import json

from harness import SOURCE, Case


class Jam:
    """Writes a jam item by item, as the format is defined."""

    def __init__(self):
        self.pieces, self.position = [], 0

    def add(self, bits):
        self.pieces.append(bits)
        self.position += len(bits)
        return self.position - len(bits)

    def add_number(self, tag, number):
        bits = f"{number:b}"[::-1] if number else ""
        length = f"{len(bits):b}"[::-1] if number else ""
        return self.add(tag + "0" * len(length) + "1" + length[:-1] + bits)

    def cell(self):
        return self.add("10")

    def atom(self, value):
        return self.add_number("0", value)

    def reference(self, position):
        return self.add_number("11", position)

    def bytes(self):
        return int("".join(self.pieces)[::-1], 2).to_bytes((self.position + 7) // 8, "little")


def kernel(levels, width):
    """Each level is [below below list], so the whole unfolds to 2^levels lists."""
    jam = Jam()
    starts = [jam.cell() for _ in range(levels)] + [jam.atom(0)]
    for level in reversed(range(levels)):
        jam.cell()
        if level + 1 < levels:
            jam.reference(starts[level + 1])
        else:
            jam.atom(0)
        for item in range(width):
            jam.cell()
            jam.atom(1 + level * width + item)
        jam.atom(0)
    return jam.bytes()


class Demos(Case):
    def test_each_ends_as_it_says_in_sentences_that_fit(self):
        paths = sorted((SOURCE / "inspector" / "demos").glob("[12]?-*.sim"))
        self.assertIn("10-pop-shared", [path.stem for path in paths])
        for path in paths:
            with self.subTest(path.stem):
                overflows = path.stem.endswith(("out-of-room", "overflow"))
                events = self.trace(path.read_text(), status=int(overflows))
                self.assertEqual(events[-1]["event"] == "out-of-room", overflows)
                self.assertLessEqual(max(len(each["text"]) for each in events), 150)

    def test_out_of_room_says_how_much_and_leaves_the_arena_open(self):
        script = "runtime newmars\narena 104 slots 0\npush\npair = [1 2]\npop pair"
        last = self.trace(script, "-o", "full.json", status=1)[-1]
        # In use: two frames of 16, the cell, and a work entry. Needed: a cell and one more entry.
        self.assertEqual((last["event"], last["needed"], last["free"]), ("out-of-room", 40, 32))
        self.assertEqual(self.text("print", "full.json", "pair"), "[1 2]\n")


class Images(Case):
    def test_a_split_stack_caught_in_a_copy_carries_on(self):
        noun = "[[1 2] [0x10000000000000000 3] 4 0]"
        for pushes in (1, 2):
            script = "runtime newmars:2025-05\narena 1024\n" + "push 1\n" * pushes + f"pop {noun}"
            steps = [each["step"] for each in self.trace(script)]
            whole = json.loads(self.text("sim", "trace.sim", "-o", "-"))
            for step in steps[pushes:-3]:
                middle = json.loads(self.text("sim", "trace.sim", "--stop", step, "-o", "-"))
                [piece], frame = middle["memory"], middle["frames"][-1]
                image = [self.write("image", base64.b64decode(piece["base64"])),
                         "-r", "newmars:2025-05", "--set", f"fp={frame['frame_pointer']}",
                         "--set", f"sp={frame['stack_pointer']}",
                         "--set", f"alloc={frame['alloc_pointer']}"]
                self.assertEqual(self.text("print", *image, "result"), noun + "\n")
                carried = json.loads(self.text("sim", "--from", *image, "-o", "-"))
                self.assertEqual((carried["frames"], carried["memory"]),
                                 (whole["frames"], whole["memory"]))


class Jams(Case):
    def test_known_jams(self):
        for noun, jam in (("0", "02"), ("1", "0c"), ("[0 0]", "29"), ("[1 2]", "3112"),
                          ("[[1 2] 1 2]", "c5c849")):
            script = self.write("noun.sim", f"runtime newmars\nx = {noun}")
            self.assertEqual(self.call("export", script, "--to", "jam").stdout.hex(), jam)
            for name in ("noun.jam", "noun.pill"):
                self.assertEqual(self.text("print", self.write(name, bytes.fromhex(jam))),
                                 noun + "\n")

    def test_a_root_may_be_a_name_that_the_script_binds(self):
        script = self.write("two.sim", "runtime newmars\nx = [0 0]\npush\ny = pop [1 2]")
        for name, jam in ("x", "29"), ("y", "3112"):
            self.assertEqual(
                self.call("export", script, "--to", "jam", "--root", name).stdout.hex(), jam)
        self.assertEqual(self.text("sim", script, "--root", "y"), self.text("sim", script))

    def test_an_address_given_for_a_word_is_noticed(self):
        script = self.write("one.sim", "runtime newmars\nx = [1 2]")
        cell = self.json("print", script, "x")
        done = self.call("print", script, cell["target"])
        self.assertEqual(int(done.stdout), int(cell["target"], 16))
        self.assertIn(cell["word"], done.stderr.decode())
        self.assertEqual(self.call("print", script, 42).stderr, b"")

    def test_broken_jams_are_named(self):
        into_itself = Jam()
        into_itself.reference(into_itself.cell())
        into_itself.atom(0)
        for content, message in ((kernel(3, 3)[:-3], "ends inside"),
                                 (kernel(3, 3) + b"more", "more follows"),
                                 (into_itself.bytes(), "no finished noun")):
            self.assertIn(message, self.error("print", self.write("broken.jam", content)))

    def test_axis(self):
        script = self.write("noun.sim", "runtime newmars\nx = [[4 5] 6 'Some text' 15]")
        for axis, part in (("1", "[[4 5] 6 'Some text' 15]"), ("2", "[4 5]"), ("5", "5"),
                           ("14", "'Some text'"), ("0xf", "15")):
            self.assertEqual(self.text("print", script, "x", "--axis", axis), part + "\n")
        self.assertIn("has no axis 8", self.error("print", script, "x", "--axis", "8"))
        self.assertIn("not an axis", self.error("print", script, "x", "--axis", "0"))

    def test_a_kernel_keeps_its_sharing_and_prints_in_bounds(self):
        jam = kernel(1000, 238)
        path = self.write("kernel.jam", jam)
        self.assertEqual(self.json("top", path)["objects"], 240000)
        self.assertLess(len(self.text("print", path)), 10000)
        self.assertEqual(self.text("print", path, "--axis", 2 ** 1000), "0\n")
        self.assertEqual(self.call("export", path, "--to", "jam").stdout, jam)
        whole = self.text("print", path, "--full")
        script = self.write("again.sim", f"runtime newmars\narena 16777216\nx = {whole}")
        self.assertEqual(self.call("export", script, "--to", "jam").stdout, jam)

    def test_sharing_is_written_out_where_that_fits(self):
        def unfolded(levels):
            lines = "x = [x x]\n" * levels
            script = self.write("doubles.sim", f"runtime newmars\nx = 0\n{lines}")
            return self.text("print", script, "--full", "--plain")

        self.assertEqual(unfolded(17).count("0x0"), 2 ** 17)
        self.assertEqual(unfolded(64).count("#"), 3 * 63)
