"""BType in the commands and the simulator. The bytes expected follow from the document."""
import base64
import struct

from harness import SOURCE, Case

SCALARS = {"int": "<i", "float": "<d", "sfloat": "<f", "bool": "<?"}
SAMPLE = "object Sample { int:i1; float:f1; bool:b1; int:i2; }"


def width(kind):
    return struct.calcsize(SCALARS[kind]) if kind in SCALARS else 4


def offsets(kinds):
    """Where the document puts each member."""
    placed, at = {}, 8
    for position in sorted(range(len(kinds)), key=lambda position: -width(kinds[position])):
        placed[position] = at
        at += width(kinds[position])
    return [placed[position] for position in range(len(kinds))]


class Program:
    """Random declarations, and values of them. A type is a name, or a tuple with its form first."""

    def __init__(self, random):
        self.random, self.objects = random, {}
        for number in range(5):
            self.objects[f"T{number}"] = [self.type(2) for _ in range(random.randrange(14))]

    def type(self, depth):
        roll = self.random.random()
        if depth and roll < 0.15:
            return ("array", self.type(depth - 1))
        if depth and roll < 0.3:
            return ("tuple", *(self.type(depth - 1) for _ in range(self.random.randint(1, 5))))
        return self.random.choice([*SCALARS, *SCALARS, "str", *self.objects])

    def name(self, kind):
        if isinstance(kind, str):
            return kind
        return f"{kind[0]}<{','.join(map(self.name, kind[1:]))}>"

    def source(self):
        return "".join(
            f"object {name} {{ "
            + "".join(f"{self.name(kind)}:m{i}; " for i, kind in enumerate(members)) + "}\n"
            for name, members in self.objects.items())

    def members(self, kind, count):
        if kind in self.objects:
            return self.objects[kind]
        return kind[1:] * count if kind[0] == "array" else kind[1:]

    def value(self, kind, depth=4):
        """A value as Python holds it, and as the notation writes it."""
        if kind in SCALARS:
            value = {"int": self.random.randrange(-2**31, 2**31),
                     "float": self.random.uniform(-1e6, 1e6),
                     "sfloat": self.random.randrange(-4000, 4000) / 8,
                     "bool": self.random.random() < 0.5}[kind]
            return value, repr(value).lower()
        if not depth:
            return None, "null"
        if kind == "str":
            value = "".join(self.random.choices("a #é語😀", k=self.random.randrange(6)))
            return value, f'"{value}"'
        pairs = [self.value(each, depth - 1)
                 for each in self.members(kind, self.random.randrange(4))]
        values, texts = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        if kind in self.objects:
            return values, kind + "{" + ", ".join(f"m{i}: {t}" for i, t in enumerate(texts)) + "}"
        return values, ("[%s]" if kind[0] == "array" else "(%s)") % ", ".join(texts)

    def decode(self, memory, kind, at):
        """What the field at this address holds, read by the document."""
        [word] = struct.unpack_from(SCALARS.get(kind, "<I"), memory, at)
        if kind in SCALARS or not word:
            return word if kind in SCALARS else None
        [length] = struct.unpack_from("<I", memory, word + 8)
        if kind == "str":
            units = struct.unpack_from(f"<{length}I", memory, word + 16)
            return struct.pack(f"<{length}H", *units).decode("utf-16-le")
        if kind[0] == "array":
            return [self.decode(memory, kind[1], word + 16 + i * width(kind[1]))
                    for i in range(length)]
        members = self.members(kind, 0)
        return [self.decode(memory, each, word + offset)
                for each, offset in zip(members, offsets(members))]


class BType(Case):
    def test_random_declarations_and_values_round_trip(self):
        for number in range(8):
            program = Program(self.random)
            value, text = program.value("T4")
            allocator = ("buddy", "chain")[number % 2]
            script = (f"runtime btype\narena 1M allocator {allocator}\n{program.source()}"
                      f"x: T4 = {text}\n")
            with self.subTest(script=script[:2000]):
                self.call("sim", self.write("s.sim", script), "-o", "s.json")
                self.assertEqual(self.text("print", "s.json", "x", "--full"), text + "\n")
                self.assertEqual(self.json("check", "s.json")["findings"], [])

                snapshot, memory = self.snapshot("s.json"), bytearray(2 << 20)
                for piece in snapshot["memory"]:
                    data, address = base64.b64decode(piece["base64"]), int(piece["address"], 16)
                    memory[address:address + len(data)] = data
                struct.pack_into("<I", memory, 0, int(snapshot["roots"][0]["word"], 16))
                self.assertEqual(program.decode(memory, "T4", 0), value)

                events = self.trace(script + "drop x\n")
                self.assertCountEqual(
                    [each["address"] for each in events if each["event"] == "free"],
                    [each["address"] for each in snapshot["objects"]])

    def test_layout_shows_the_documents_example(self):
        types = self.write("sample.bt", SAMPLE)
        [layout] = self.json("layout", "-r", "btype", "--types", types)
        self.assertEqual(layout["size"], 8 + 17)
        self.assertEqual({field["name"]: field["offset"] - 8 for field in layout["fields"]},
                         {"f1": 0, "i1": 8, "i2": 12, "b1": 16})

    def test_layout_shows_what_a_real_compiler_gets_wrong(self):
        types = self.write("sample.bt", SAMPLE + "object Named { int:id; str:name; }")
        text = self.text("layout", "-r", "btype:2017-02", "--types", types, "Sample")
        self.assertIn("HHHHHHHH !!!!bbbb ....!ddd .", text)
        self.assertIn("f1 is not aligned: an access rounds 12 down to 8", text)
        text = self.text("layout", "-r", "btype:2015-02", "--types", types)
        self.assertIn("Sorting saves 7 bytes", text)
        self.assertIn("name ends past the bytes requested", text)

    def test_a_real_string_is_shown_past_its_request(self):
        self.assertRegex(self.text("encode", "-r", "btype:2015-02", '"hi"'),
                         r"\+20 +0x00000069 +unit\[1\] +'i' \(past the bytes requested\)")
        self.call("sim", "-r", "btype:2015-02", "-e", 'x = "hi"', "-o", "s.json")
        last = int(self.snapshot("s.json")["objects"][0]["address"], 16) + 20
        self.assertRegex(self.text("explain", "s.json", last), r"(?s)unit\[1\].*'i'")

    def test_decode_splits_a_header(self):
        [word] = self.json("decode", "-r", "btype", "--header", "0x0000000300000009")
        self.assertEqual(word["fields"], {"type_id": 9, "refcount": 3})

    def test_encode_shows_both_lengths(self):
        text = self.text("encode", "-r", "btype", "new array<int>(10)")
        self.assertRegex(text, r"assumed length +10\b")
        self.assertRegex(text, r"actual length +12\b")

    def test_a_snapshot_taken_midway_runs_on_to_the_same_end(self):
        for runtime, allocator in (("btype", "buddy"), ("btype", "chain"),
                                   ("btype:2017-02", "chain")):
            script = (f"runtime {runtime}\narena 1024 allocator {allocator}\n"
                      "object Node { Node:next; func<int>:call; }\n"
                      "x = [Node{next: Node{call: func#1(Node{})}}, Node{}]\ndrop x\n")
            steps = len(self.trace(script))
            self.call("sim", "trace.sim", "-o", "end.json")
            end = self.snapshot("end.json")["objects"]
            for step in range(2, steps + 1, 2):
                with self.subTest(runtime=runtime, allocator=allocator, step=step):
                    self.call("sim", "trace.sim", "--stop", step, "-o", "step.json")
                    self.call("check", "step.json")
                    self.call("sim", "--from", "step.json", "-o", "resumed.json")
                    self.assertEqual(self.snapshot("resumed.json")["objects"], end)

    def demo(self, name):
        return self.trace(next((SOURCE / "inspector" / "demos").glob(f"*-{name}.sim")).read_text())

    def test_the_demos_do_what_they_say(self):
        self.assertEqual([each["event"] for each in self.demo("btype-growth")
                          if each["event"] in ("grow", "copy")], ["grow", "copy", "copy"])
        self.assertEqual(sum(each["event"] == "free" for each in self.demo("btype-cascade")), 4)
        self.assertEqual(sum(each["event"] == "free" for each in self.demo("btype-cycle")), 1)
        self.assertEqual([each["code"] for each in self.checked()], ["leak"])
        self.demo("btype-packing")
        self.assertEqual(self.checked(), [])

    def checked(self):
        self.call("sim", "trace.sim", "-o", "end.json")
        return self.json("check", "end.json")["findings"]

    def test_bad_arenas(self):
        for arena, cause in (("1000", "power of two"), ("1001 allocator chain", "multiple of 8"),
                             ("1024 allocator slab", "buddy or chain"),
                             ("1024 base 0x1000", "does not apply")):
            self.assertIn(cause, self.error("sim", self.write(
                "s.sim", f"runtime btype\narena {arena}\n")))


class Types(Case):
    def test_uint_byte_and_templates(self):
        types = self.write("t.bt", "object Box<T> { T:held; }\nobject Mix { uint:u; byte:b; }")
        sizes = {each["name"]: [field["size"] for field in each["fields"]] for each in self.json(
            "layout", "-r", "btype:2017-02", "--types", types, "Mix", "Box<float>", "Box<byte>")}
        self.assertEqual(sizes, {"Mix": [4, 1], "Box<float>": [8], "Box<byte>": [1]})
        value = "Mix{u: 4294967295, b: 255}"
        script = ("sim", "-r", "btype:2017-02", "--types", types, "-e")
        self.assertIn(value, self.text(*script, f"x = {value}"))
        self.assertIn("fits in byte", self.error(*script, "x = Mix{b: 256}"))

    def test_an_undeclared_member_type_gets_a_warning(self):
        for runtime, source, warning in (
                ("btype", "object A { flaot:x; }", "flaot.*did you mean 'float'"),
                ("btype", "object A { array<Nod>:x; }\nobject Node { int:y; }", "Nod,.*'Node'"),
                ("mellow", "struct A { x: strng; }", "strng.*did you mean 'string'"),
                ("btype", "object A { B:x; }\nobject B<T> { T:y; }", "^$"),
                ("mellow", "extern struct File;\nstruct A { x: File; }", "^$")):
            self.assertRegex(self.error("layout", "-r", runtime, "--types", self.write("t", source),
                                        "A", status=0), warning)
