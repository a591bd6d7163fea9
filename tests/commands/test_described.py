"""Descriptions: their mistakes, their schema, and the commands on a described heap."""
import base64
import copy
import json
import re
import struct

from cores import segments_of
from harness import DATA, SOURCE, Case, load, need, schema_faults

PEBBLE = DATA / "descriptions/pebble.json"
REMOVED = object()

# The place, what is put there, and what the message must hold. The first group breaks the schema.
MALFORMED = [
    ("format", "heapscope-snapshot", '$.format: a description is'),
    ("version", 2, "$.version: this Heapscope reads version 1"),
    ("name", REMOVED, '$: "name" is missing'),
    ("name", "a b", "$.name: expected a name"),
    ("word_size", 2, "$.word_size: expected 4 or 8"),
    ("words", [], "$.words: expected at least 1 item"),
    ("words.0.maks", 1, "$.words[0].maks: unknown key (did you mean 'mask'?)"),
    ("words.0.tag", REMOVED, '$.words[0]: "tag" is missing'),
    ("words.0.mask", 0xffff << 48, "$.words[0].mask: JSON rounds a number this large"),
    ("words.0.mask", -1, "$.words[0].mask: expected a whole number"),
    ("words.1.fields.0.as", "singed", "[0].as: there is no 'singed' (did you mean 'signed'?)"),
    ("words.1.fields.0.bits", 3, "$.words[1].fields[0].bits: expected the lowest bit and"),
    ("header.size", 3, "$.header.size: expected 1, 2, 4 or 8"),
    ("objects.0", "string", "$.objects[0]: expected an object"),
    ("objects.0.free", 1, "$.objects[0].free: expected true or false"),
    ("roots.0.as", "u8", "$.roots[0].as: a root is a value or a pointer"),
    ("roots.0.symbols", "vm", '$.roots[0]: give one of "at" and "symbols"'),
    ("heap.0.next", REMOVED, '$.heap[0]: give "next" for a list'),
]
SENSELESS = [
    ("words.1.tag", "0x7ffc000000000000", "$.words[1]: 'int' overlaps 'constant' (words[0])"),
    ("words.1", {"name": "odd", "mask": 1, "tag": 1}, "0x7ffc000000000001 matches both"),
    ("words.0", {"name": "any"}, "$.words[1]: 'int' is never reached"),
    ("objects.2.tag", 2, "$.objects[2]: 'entry' overlaps 'list' (objects[1])"),
    ("objects.2.tag", 256, "$.objects[2].tag: the bits 0x100 lie outside the mask"),
    ("objects.2.mask", 1 << 16, "$.objects[2].mask: expected at most 0xffff"),
    ("objects.2.name", "list", "$.objects[2].name: objects[1] is called 'list' too"),
    ("words.1.fields.0.bits", [0, 64], "$.words[1].fields[0].bits[1]: expected at most 63"),
    ("words.1.fields.0.bits", [31, 0], "write [0, 31]"),
    ("words.3.fields.0.bits", [0, 50], "a float has 32 bits"),
    ("words.1.offset", 8, "$.words[1].offset: this word has no field"),
    ("words.2.object", "items", "$.words[2].object: 'items' needs a length"),
    ("header.parts.0.at", 1, "$.header.parts: 'header' ends at 2 and so overlaps 'next'"),
    ("objects.1.parts.1.at", 16, "$.objects[1].parts[1].at: 'count' before it ends at 20"),
    ("objects.1.parts.1.length", REMOVED, '$.objects[1].parts[1]: "length" is missing'),
    ("objects.1.parts.1.object", "item", "(did you mean 'items'?)"),
    ("objects.0.parts.1.count", REMOVED, '$.objects[0].parts[1]: "count" is missing'),
    ("objects.0.parts.1.count", "lenght", "count: there is no 'lenght' (did you mean 'length'?)"),
    ("objects.0.size", "8 +", "$.objects[0].size: expected a number, a name or '(' at the end"),
    ("objects.0.size", "8 length", "expected an operator at 'length'"),
    ("objects.0.size", "i32[4]", "'i32' reads nothing"),
    ("objects.0.size", "(" * 5000, "$.objects[0].size: this is nested more than"),
    ("objects.3.mask", 1, "$.objects[3].mask: a buffer has no header"),
]


def changed(description, place, value):
    description = copy.deepcopy(description)
    *parents, last = (int(key) if key.isdigit() else key for key in place.split("."))
    holder = description
    for key in parents:
        holder = holder[key]
    if value is REMOVED:
        del holder[last]
    else:
        holder[last] = value
    return description


class Descriptions(Case):
    def file(self, description):
        return self.write("vm.json", json.dumps(description))

    def test_a_mistake_is_reported_with_its_path(self):
        for place, value, message in MALFORMED + SENSELESS:
            with self.subTest(place=place):
                file = self.file(changed(load(PEBBLE), place, value))
                self.assertIn(message, self.error("decode", "-r", file, "0"))

    def test_a_key_may_not_come_twice(self):
        file = self.write("vm.json", PEBBLE.read_text().replace('"size": 2,', '"size": 2,' * 2))
        self.assertIn("$.header.size: this key comes twice", self.error("decode", "-r", file, "0"))

    def test_an_overlap_can_be_meant(self):
        zero = {"name": "zero", "mask": "0xffffffffffffffff", "tag": "0x7ffd000000000000",
                "overrides": True}
        file = self.file(changed(load(PEBBLE), "words.0", zero))
        words = self.json("decode", "-r", file, "0x7ffd000000000000", "0x7ffd000000000001")
        self.assertEqual([word["kind"] for word in words], ["zero", "int"])

    def test_nan_boxes_decode(self):
        words = self.json("decode", "-r", PEBBLE, "0x4004000000000000", "0x7ffd0000fffffff9",
                          "0x7ffc000000000002", "0xfffc000050000000")
        self.assertEqual([(word["kind"], word["fields"]) for word in words], [
            ("float", {"value": "2.5"}), ("int", {"value": "-7"}),
            ("constant", {"value": 2, "value_name": "true"}),
            ("object", {"address": "0x50000000"})])

    def test_a_raw_image_needs_its_base(self):
        image = self.write("image", struct.pack("<3Q", 2 << 10, 3, 5))
        dump = (image, "-r", "ocaml", "--root", "0x1008")
        self.assertEqual(self.text("print", *dump, "--base", "0x1000"), "block:0(1, 2)\n")
        self.assertIn(b"--base", self.call("print", *dump).stderr)

    def test_the_schema_agrees_with_the_reader(self):
        reference = (SOURCE / "docs/own-runtimes.md").read_text()
        sound = [load(path) for path in (PEBBLE, *SOURCE.glob("dumps/descriptions/*.json"))]
        sound += [json.loads(text) for text in re.findall(r"```json\n({\n.*?)```", reference, re.S)]
        self.assertGreater(len(sound), 2)
        for description in sound:
            self.call("decode", "-r", self.file(description), "0")
        broken = [changed(load(PEBBLE), place, value) for place, value, _ in MALFORMED]
        self.assertEqual([not faults for faults in schema_faults("description", sound + broken)],
                         [True] * len(sound) + [False] * len(broken))


class Pebble(Case):
    """The addresses follow from pebble.c: its arena, its structs and the order of its main()."""

    WIDTH, ENTRY, SIZES, LARGE, LIST, ITEMS, BROKEN, OUTER, PAIR, SCRATCH = (
        hex(0x50000000 + offset) for offset in (0, 32, 64, 96, 128, 160, 184, 216, 248, 264))

    def setUp(self):
        super().setUp()
        need("cc", "gdb")
        self.program = self.compile("docs/tutorial/pebble.c")
        self.core, _ = self.take_core(self.program)
        self.dump = (self.core, "-r", PEBBLE, "--symbols", self.program)

    def test_a_snapshot_needs_neither_description_nor_symbols(self):
        snapshot = self.snapshot(*self.dump)
        self.assertEqual([each["address"] for each in snapshot["objects"] if not each["reachable"]],
                         [self.SCRATCH])
        file = self.write("pebble.snapshot", json.dumps(snapshot, sort_keys=True))
        findings = self.json("check", file, status=1)["findings"]
        self.assertEqual([(each["code"], each["address"]) for each in findings],
                         [("dangling", self.BROKEN)])
        self.assertEqual(self.text("print", file, "stack1"),
                         self.text("print", *self.dump, "stack1"))

    def test_marking_goes_depth_first_and_resumes_from_a_snapshot(self):
        def steps(events):
            return [(each["event"], each.get("address")) for each in events]

        events = self.trace("collect", "--from", *self.dump)
        before = [("mark", at)
                  for at in (self.WIDTH, self.OUTER, self.PAIR, self.ENTRY, self.BROKEN)]
        after = [("mark", at) for at in (self.LIST, self.ITEMS, self.LARGE)]
        self.assertEqual(steps(events),
                         [("begin", None), *before, ("stray", self.SIZES), *after, ("live", None)])
        self.assertEqual((events[-1]["objects"], events[-1]["garbage_objects"]), (8, 1))

        self.call("sim", "-e", "collect", "--from", *self.dump, "--stop", 4, "-o", "half.json")
        objects = self.snapshot("half.json")["objects"]
        marked = [each["address"] for each in objects if each["marked"]]
        self.assertEqual(marked, [self.WIDTH, self.OUTER, self.PAIR])
        self.assertEqual(steps(self.trace("", "--from", "half.json")), steps(events[4:]))

    def test_a_snapshot_keeps_what_makes_a_size_bad(self):
        wrong = json.dumps(changed(load(PEBBLE), "objects.0.parts.0.as", "u64"))
        snapshot = self.snapshot(self.core, "-r", self.write("vm.json", wrong))
        findings = self.json("check", self.write("s.json", json.dumps(snapshot)), status=1)
        self.assertIn(("bad-size", self.SCRATCH),
                      [(each["code"], each["address"]) for each in findings["findings"]])

    def test_diff_passes_over_marks_and_the_allocators_links(self):
        def rewritten(name, offset, byte):
            segments = segments_of(snapshot)
            for address, data, _ in segments:
                if address <= int(self.LARGE, 16) < address + len(data):
                    data[int(self.LARGE, 16) - address + offset] ^= byte
            memory = [{"address": hex(address), "base64": base64.b64encode(data).decode()}
                      for address, data, _ in segments]
            return self.write(name, json.dumps({**snapshot, "memory": memory}))

        snapshot = self.snapshot(*self.dump)
        old = rewritten("old.json", 0, 0)
        link = int(self.SIZES, 16) ^ int(self.ENTRY, 16)
        for offset, byte, expected in ((1, 1, []), (4, 0xff, []), (8, link, []),
                                       (20, 1, [self.LARGE])):
            diff = self.json("diff", old, rewritten("new.json", offset, byte))
            self.assertEqual([each["address"] for each in diff["changed"]], expected, offset)

    def test_a_missing_symbol_is_named(self):
        wrong = json.dumps(changed(load(PEBBLE), "heap.0.first", "u64[machine]"))
        dump = (self.core, "-r", self.write("vm.json", wrong), "--symbols", self.program)
        self.assertIn("$.heap[0] cannot be found: there is no symbol 'machine'",
                      self.error("info", *dump))
        root = "0xfffc0000" + self.LIST[2:]
        self.assertEqual(self.text("print", *dump, "--root", root), '[-7, true, "large"]\n')

    def test_bare_pointers_on_the_stack_are_guessed(self):
        bare = changed(changed(load(PEBBLE), "roots", REMOVED), "heap", REMOVED)
        snapshot = self.snapshot(self.core, "-r", self.write("vm.json", json.dumps(bare)))
        self.assertTrue(all(root["guessed"] for root in snapshot["roots"]))
        self.assertLessEqual({self.OUTER, self.BROKEN, self.LARGE},
                             {each["address"] for each in snapshot["objects"]})
