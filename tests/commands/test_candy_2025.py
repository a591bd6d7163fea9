"""Candy's layout of 2025, in which a tag holds a text and handles have replaced ports."""
import json
import struct

import cores
from harness import Case

NEWEST = "candy-v2:2025-10"
ONES = 2**64 - 1


def fx_hash(*words):
    value = 0
    for word in words:
        value = ((value << 5 | value >> 59) & ONES ^ word) * 0x517cc1b727220a95 & ONES
    return hex(value)


class Newest(Case):
    def after(self, *statements, runtime=NEWEST):
        self.write("script.sim", "\n".join((f"runtime {runtime}", *statements)))
        return self.snapshot("script.sim")

    def events(self, *statements, **options):
        events = self.trace("\n".join((f"runtime {NEWEST}", *statements)), **options)
        return [(each["event"], each.get("count")) for each in events if each["event"] != "bind"]

    def test_words(self):
        tag, handle, first, last, none = self.json(
            "decode", "-r", NEWEST,
            *map(hex, (0x7f0000001000 | 3, 0x1f << 32 | 2 << 3 | 4, 2, 44 << 3 | 2, 5)))
        self.assertEqual((tag["kind"], tag["fields"]["address"]), ("tag", "0x7f0000001000"))
        self.assertEqual((handle["kind"], int(handle["fields"]["id"]),
                          int(handle["fields"]["arguments"])), ("handle", 0x1f, 2))
        self.assertEqual([each["fields"]["index_name"] for each in (first, last)],
                         ["Equals", "TypeOf"])
        self.assertEqual(none["kind"], "invalid")

    def test_a_tags_header_has_no_symbol(self):
        found = self.json("decode", "-r", NEWEST, "--header", "0x1", "0x9", "0x19")
        self.assertEqual([each["kind"] for each in found], ["tag", "tag", "invalid"])

    def test_a_tag_with_a_value_holds_its_text_and_then_the_value(self):
        text, tag = self.after("x = Ok(42)")["objects"]
        self.assertEqual((text["value"], text["refcount"]), ("Ok", 1))
        self.assertEqual((tag["header"], tag["size"], tag["symbol"], tag["fields"]),
                         ("0x9", 32, "Ok", [text["address"], hex(42 << 3 | 1)]))

    def test_an_inline_tag_counts_as_a_reference_to_its_text(self):
        self.assertEqual(self.events("x = Mint", "dup x", "drop x", "drop x"),
                         [("dup", 2), ("drop", 1), ("drop", 0), ("free", None)])
        self.assertEqual(self.events("x = const Mint", "drop x"), [("uncounted", None)])

    def test_a_tag_is_stale_once_its_text_is_freed_even_if_the_block_is_used_again(self):
        for statement, event in (("drop x", "double-drop"), ("dup x", "use-after-free")):
            *before, last = self.trace(
                f'runtime {NEWEST}\nx = Mint\ndrop x\ny = "mint"\n{statement}', status=1)
            freed, = (each["address"] for each in before if each["event"] == "free")
            self.assertEqual((last["event"], last["address"]), (event, freed))

    def test_a_dying_tag_drops_its_text_first(self):
        self.write("drop.sim", f'runtime {NEWEST}\nx = Ok("sugar")\ndrop x')
        self.assertEqual(self.text("print", "drop.sim", "--stop", "4", "pending0"),
                         '_ ("sugar")\n')

    def test_handles_are_counted_by_id(self):
        self.assertEqual(self.events("x = (handle_1f, handle_1f(2))", "drop x"),
                         [("drop", 0), ("handle", 1), ("handle", 0), ("free", None)])
        self.assertEqual(self.events("x = handle_1f", "drop x", "drop x", status=1)[-1],
                         ("double-drop", None))

    def test_only_the_plain_form_shows_a_handles_arguments(self):
        found, = self.after("x = (handle_1f(2), handle_0)")["objects"]
        self.assertEqual(found["fields"], [hex(0x1f << 32 | 2 << 3 | 4), "0x4"])
        self.assertEqual(self.text("print", "script.sim"), "(handle_1f, handle_0)\n")
        self.assertEqual(self.text("print", "script.sim", "--plain"), "(handle_1f(2), handle_0)\n")

    def test_what_a_dialect_lacks_is_refused(self):
        for runtime, value, words in (
                (NEWEST, "send port for channel_1", "no ports"),
                (NEWEST, "builtinChannelSend", "builtin of this version"),
                (NEWEST, "handle_100000000", "2^32"), (NEWEST, "handle_1(536870912)", "2^29"),
                (NEWEST, "handle_1(-1)", "argument count"),
                ("candy-v2:2023-08", "handle_1", "no handles")):
            self.assertIn(words, self.error("encode", "-r", runtime, value))

    def test_a_tag_hashes_as_its_text(self):
        ok = int.from_bytes(b"Ok", "little"), 0xff
        for key, words in (("Ok", (3, *ok)), ("Ok(7)", (0, 4, *ok, 1, 7)), ("handle_9(1)", (4, 9))):
            self.assertEqual(self.after(f"x = [{key}: 0]")["objects"][-1]["hashes"],
                             [fx_hash(*words)])

    def test_a_tag_and_a_text_of_the_same_letters_are_different_values(self):
        for second, twins in (("(Ok,)", True), ('("Ok",)', False)):
            self.write("tag.sim", f"runtime {NEWEST}\nx = (Ok,)\ny = {second}")
            self.assertEqual(any(each["kind"] == "list" for each in
                                 self.json("top", "tag.sim")["duplicates"]), twins)

    def core_of(self, snapshot, *changes):
        """The heap needs a port or a handle: until then, its second table is only zeros."""
        segments = cores.segments_of(snapshot)
        for address, word in changes:
            start, data, _ = next(each for each in segments
                                  if 0 <= address - each.address < len(each.data))
            struct.pack_into("<Q", data, address - start, word)
        return self.write("core", cores.core(segments))

    def test_tags_or_ids_alone_tell_the_dialect(self):
        for dialect, counted in (("2023-08", "send port for channel_1"), ("2025-10", "handle_1")):
            for value in ("(Mint, 1)", "Ok(1)", "(Builtin,)", "HirId(Core:list:map)"):
                with self.subTest(dialect, value=value):
                    heap = self.after(f"x = {value}", 'y = "sugar"', f"z = {counted}",
                                      runtime=f"candy-v2:{dialect}")
                    found = self.json("export", self.core_of(heap))
                    self.assertEqual((found["runtime"], found["dialect"]), ("candy-v2", dialect))

    def test_a_symbol_that_is_no_text_is_a_bad_word(self):
        heap = self.after("a = (1, Mint)", "b = Ok(1)", "c = (,)", "d = (Left, Right)",
                          "e = HirId(Core:list:map)", "f = handle_1")
        _, a, _, b, c, *_ = (int(each["address"], 16) for each in heap["objects"])
        for holder, word in ((a, c | 3), (b, c), (b, 9), (a, 45 << 3 | 2)):
            done = self.call("check", self.core_of(heap, (holder + 16, word)), "--json", status=1)
            self.assertEqual([(each["code"], each["address"])
                              for each in json.loads(done.stdout)["findings"]],
                             [("bad-word", hex(holder))])
