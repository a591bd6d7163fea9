"""Candy by its two documents, and its simulator."""
import json
import resource
import struct

from harness import SOURCE, Case

DEMOS = SOURCE / "inspector" / "demos"
ONES = 2**64 - 1


def fx_hash(*words):
    value = 0
    for word in words:
        value = ((value << 5 | value >> 59) & ONES ^ word) * 0x517cc1b727220a95 & ONES
    return value


def pack(*words):
    return struct.pack(f"<{len(words)}Q", *words)


class Words(Case):
    def check(self, runtime, rows, *options):
        """Each row is a word, its kind, and the fields that it must have."""
        decoded = self.json("decode", "-r", runtime, *options, *(hex(row[0]) for row in rows))
        for (word, kind, fields), found in zip(rows, decoded, strict=True):
            with self.subTest(hex(word)):
                self.assertEqual(found["kind"], kind)
                self.assertEqual({key: str(found["fields"][key]) for key in fields},
                                 {key: str(value) for key, value in fields.items()})

    def test_v1_inline_words(self):
        self.check("candy-v1:spec", [
            (0x7f0000001000, "pointer", {"address": "0x7f0000001000"}),
            (5 << 2 | 0b01, "int", {"value": 5}),
            (-2**61 << 2 & ONES | 0b01, "int", {"value": -2**61}),
            (9 << 3 | 0b010, "receive_port", {"channel": 9}),
            (9 << 3 | 0b110, "send_port", {"channel": 9}),
            (45 << 2 | 0b11, "builtin", {"index": 45, "index_name": "TypeOf"}),
            (0b100, "reserved", {})])

    def test_v1_as_built_swaps_the_ports(self):
        self.check("candy-v1:2023-04", [(0b010, "send_port", {}), (0b110, "receive_port", {})])

    def test_v1_headers(self):
        self.check("candy-v1:spec", [
            (0, "int", {}),
            (3 << 3 | 0b001, "list", {"length": 3}),
            (3 << 3 | 0b101, "struct", {"length": 3}),
            (3 << 3 | 0b010, "symbol", {"length": 3}),
            (ONES << 3 & ONES | 0b110, "text", {"length": 2**61 - 1}),
            (4 << 32 | 2 << 3 | 0b011, "closure", {"captures": 4, "arguments": 2}),
            (0b111, "hir_id", {}),
            (0b100, "reserved", {}), (0b1000, "reserved", {}), (0b1111, "reserved", {})],
            "--header")

    def test_v2_inline_words(self):
        self.check("candy-v2:spec", [
            (0x7f0000001008, "pointer", {"address": "0x7f0000001008"}),
            (-5 << 3 & ONES | 0b001, "int", {"value": -5}),
            (48 << 3 | 0b010, "builtin", {"index": 48, "index_name": "TypeOf"}),
            (20 << 3 | 0b011, "tag", {"symbol": 20, "symbol_name": "True"}),
            (9 << 3 | 0b100, "send_port", {"channel": 9}),
            (9 << 3 | 0b101, "receive_port", {"channel": 9}),
            (0b110, "invalid", {}), (0b111, "invalid", {})])

    def test_v2_headers(self):
        rows = [(0b000, "int", {}),
                (11 << 4 | 0b001, "tag", {"symbol": 11}),
                (3 << 4 | 0b010, "text", {"length": 3}),
                (4 << 32 | 2 << 4 | 0b011, "function", {"captures": 4, "arguments": 2}),
                (3 << 4 | 0b100, "list", {"length": 3}),
                (3 << 4 | 0b101, "struct", {"length": 3}),
                (0b110, "hir_id", {})]
        self.check("candy-v2:spec", [
            *((word | bit << 3, kind, {**fields, "refcounted": bool(bit)})
              for word, kind, fields in rows for bit in (0, 1)),
            (0b111, "invalid", {}), (0b10000, "invalid", {}), (0b10110, "invalid", {})], "--header")


class Layouts(Case):
    def encode(self, runtime, value):
        return self.json("encode", "-r", runtime, "--", value)

    def json(self, command, *arguments, **options):
        return json.loads(self.text(command, "--json", *arguments, **options))

    def stored(self, runtime, value):
        return bytes.fromhex(self.encode(runtime, value)["objects"][0]["bytes"])

    def test_an_int_is_inline_exactly_while_it_fits(self):
        for runtime, shift in (("candy-v1", 2), ("candy-v2", 3)):
            limit = 2 ** (63 - shift)
            for value in (-limit, limit - 1):
                self.assertEqual(int(self.encode(runtime, str(value))["word"], 16),
                                 value << shift & ONES | 1)
            for value in (-limit - 1, limit):
                self.assertEqual(self.encode(runtime, str(value))["kind"], "pointer")

    def test_a_big_int_has_limbs_and_a_sign(self):
        for runtime, header in (("candy-v1", 0), ("candy-v2", 0b1000)):
            found = self.encode(runtime, str(-(7 * 2**64 + 5)))["objects"][0]
            words = struct.unpack("<6Q", bytes.fromhex(found["bytes"]))
            self.assertEqual((*words[:3], *words[4:]), (header, 1, 2, 2, 0))
            self.assertEqual(found["attachments"][0]["bytes"], pack(5, 7).hex())

    def test_v1_objects(self):
        for value, expected in {
            "(1, 2)": pack(2 << 3 | 0b001, 1, 0b101, 0b1001),
            "[1: 2]": pack(1 << 3 | 0b101, 1, 0b101, 0b1001),
            "Peppermint": pack(10 << 3 | 0b010, 1) + b"Peppermint" + bytes(6),
            '"grün"': pack(5 << 3 | 0b110, 1) + "grün".encode() + bytes(3),
        }.items():
            self.assertEqual(self.stored("candy-v1:spec", value), expected, value)
        closure = self.stored("candy-v1:spec", "function(2, 3, 1)")
        self.assertEqual(closure[:24], pack(1 << 32 | 2 << 3 | 0b011, 1, 0b101))
        self.assertEqual(struct.unpack("<3Q", closure[24:])[::2], (3, 3))

    def test_v2_objects(self):
        keys = sorted((1, 2), key=lambda key: fx_hash(1, key))
        for value, (header, content) in {
            "Ok(1)": (11 << 4 | 0b001, pack(0b1001)),
            '"grün"': (5 << 4 | 0b010, "grün".encode()),
            "function(2, 77, 1)": (1 << 32 | 2 << 4 | 0b011, pack(77, 0b1001)),
            "(1, True)": (2 << 4 | 0b100, pack(0b1001, 20 << 3 | 0b011)),
            "[1: 10, 2: 20]": (2 << 4 | 0b101, pack(*(fx_hash(1, key) for key in keys),
                                                    *(key << 3 | 1 for key in keys),
                                                    *(10 * key << 3 | 1 for key in keys))),
        }.items():
            self.assertEqual(self.stored("candy-v2:spec", value), pack(header | 8, 1) + content)
            self.assertEqual(self.stored("candy-v2:spec", f"const {value}"), pack(header) + content)

    def test_a_hir_id_takes_eleven_words(self):
        for runtime, header in (("candy-v1:spec", 0b111), ("candy-v2:spec", 0b1110)):
            stored = self.stored(runtime, "HirId(Core:list:map)")
            self.assertEqual((stored[:16], len(stored)), (pack(header, 1), 16 + 11 * 8))

    def test_sizes_as_built(self):
        for runtime, value, size in (
                ("candy-v1:2023-04", '"abc"', 19), ("candy-v1:2023-04", "[1: 2]", 40),
                ("candy-v1:2023-04", "function(0, 2, 1)", 32 + 2 * 88),
                ("candy-v2:2023-08", "True", 32), ("candy-v2:2023-08", 'const "abc"', 19)):
            self.assertEqual(len(self.stored(runtime, value)), size, value)

    def test_a_hir_id_is_read_as_version_2_shows_it(self):
        for shown in ("Core:list:map:3", '"my shop":src/cart:main:0:total#2', "tooling:platform::",
                      '[Id: "art":logo.png:]', "[a/b:f:1: (Core:list:, 2)]", '["a:b:c": "d::"]'):
            self.assertEqual(self.text("print", "-", stdin=f"runtime candy-v2\nx = {shown} # id"),
                             shown + "\n")
        self.assertEqual(self.text("print", "-", stdin="runtime candy-v2\nx = [A:[B:1],C:2]"),
                         "[A: [B: 1], C: 2]\n")

    def test_bad_values(self):
        for runtime, value, message in (
                ("candy-v1", "Ok(1)", "bare symbol"), ("candy-v1", "const 1", "no constants"),
                ("candy-v1", "builtinTagGetValue", "builtin of this version"),
                ("candy-v2", "builtinIntAd", "IntAdd"), ("candy-v2", "[1, 2]", "KEY: VALUE"),
                ("candy-v2", "[1: 2, 1: 3]", "each key once"), ("candy-v2", "(1", "')'"),
                ("candy-v2", f"function({2**28}, 0)", "does not fit"),
                ("candy-v2", "send port for 7", "channel_1f")):
            self.assertIn(message, self.error("encode", "-r", runtime, value))


class Simulator(Case):
    def steps(self, script, **options):
        """Each step as its event, the name of its object, and the count."""
        names, steps = {}, []
        for event in self.trace("runtime candy-v2\n" + script, **options):
            if event["event"] == "bind":
                names[int(event["word"], 16)] = event["name"]
            else:
                name = names.get(int(event.get("address", event.get("word")), 16))
                steps.append((event["event"], name, event.get("count")))
        return steps

    def test_children_go_in_memory_order_before_their_holder(self):
        self.assertEqual(
            self.steps('a = "a"\nb = "b"\ndup b\ninner = (a, 1, b)\nc = "c"\n'
                       "outer = (inner, c)\ndrop outer"),
            [("dup", "b", 2), ("drop", "outer", 0), ("drop", "inner", 0), ("drop", "a", 0),
             ("free", "a", None), ("drop", "b", 1), ("free", "inner", None), ("drop", "c", 0),
             ("free", "c", None), ("free", "outer", None)])

    def test_ports_share_a_count_and_constants_have_none(self):
        self.assertEqual(
            self.steps('tx = send port for channel_3\nrx = receive port for channel_3\n'
                       'fixed = const "c"\nall = (tx, fixed, rx)\ndrop all'),
            [("drop", "all", 0), ("channel", "tx", 1), ("uncounted", "fixed", None),
             ("channel", "rx", 0), ("free", "all", None)])

    def test_freed_space_is_used_again(self):
        self.call("sim", "-r", "candy-v2", "-e", "arena 256",
                  *("-e", 'x = ("one", "two")', "-e", "drop x") * 50)

    def test_misuse_is_reported(self):
        for script, event in (('x = "x"\ndrop x\ndrop x', "double-drop"),
                              ('x = "x"\ndrop x\ndup x', "use-after-free"),
                              ('x = "x"\ndrop x\ny = (x)', "use-after-free"),
                              ("drop 0x7f0000000100", "double-drop"),
                              ("p = send port for channel_1\ndrop p\ndrop p", "double-drop"),
                              (f'arena 256\nx = "{"x" * 300}"', "out-of-room")):
            last = self.trace("runtime candy-v2\n" + script, status=1)[-1]
            self.assertEqual(last["event"], event)

    def test_a_snapshot_goes_on_from_every_step_of_a_cascade(self):
        script = ('runtime candy-v2\nkept = "kept"\ndup kept\n'
                  'x = [Mine: (kept, 99999999999999999999), 1: send port for channel_1]\ndrop x')
        events = [{**event, "step": 0, "line": 0} for event in self.trace(script)]
        path = self.write("cascade.sim", script)
        for stop in range(4, len(events)):
            with self.subTest(stop):
                saved = self.write("saved.json", json.dumps(self.snapshot(path, "--stop", stop),
                                                            sort_keys=True))
                self.assertEqual(self.json("check", saved)["findings"], [])
                rest = self.text("sim", "--from", saved, "--trace").splitlines()
                self.assertEqual([{**json.loads(line), "step": 0, "line": 0} for line in rest],
                                 events[stop:])

    def test_a_million_deep_chain_needs_no_stack(self):
        def small_stack():
            resource.setrlimit(resource.RLIMIT_STACK, (256 * 1024, 256 * 1024))

        depth = 1_000_000
        chain = "(" * depth + "0" + ")" * depth
        script = self.write("deep.sim", f"runtime candy-v2\narena {64 * depth}\nx = {chain}\n")
        self.assertTrue(self.text("print", script, "x", "--full", preexec_fn=small_stack)
                        == chain + "\n")
        outcome = self.json("sim", script, "-e", "drop x", preexec_fn=small_stack)
        self.assertEqual((outcome["step"], outcome["event"]["event"], outcome["names"]),
                         (1 + 2 * depth, "free", []))

    def test_the_demos_show_what_they_say(self):
        def codes(demo, *options, **expected):
            (path,) = DEMOS.glob(f"*-candy-{demo}.sim")
            found = self.json("check", path, *options, **expected)
            return sorted(each["code"] for each in found["findings"])

        for demo in ("cascade", "sharing", "constants"):
            self.assertEqual(codes(demo), [])
        self.assertEqual(codes("leak"), ["leak", "refcount-high"])
        self.assertEqual(codes("double-drop", "--stop", 3, status=1), ["refcount-low"])
        self.assertEqual(codes("double-drop", "--stop", 7, status=1), ["dangling"])
        self.assertRegex(self.error("sim", DEMOS / "34-candy-double-drop.sim", status=1),
                         r"Double drop.* list .* item\[0\]")
