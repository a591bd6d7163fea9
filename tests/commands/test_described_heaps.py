"""What descriptions can say, on heaps that are laid out here."""
import json
import os
import random
from unittest import mock

from classes import BASE, Heap, sample
from cores import Segment, core, words
from harness import SOURCE, Case, load
from test_described import REMOVED, changed

CLASSES = SOURCE / "tests/fuzz/classes.json"

MISTAKES = [
    ("value.size", 12, "$.value.size: the tag and the payload end at 16"),
    ("value.tag", 9, "$.value: the tag and the payload overlap"),
    ("words", REMOVED, '$: "words" is missing'),
    ("variables.0.value", 1, '$.variables[0]: give one of "value" and "scan"'),
    ("variables.0.from_helper", True, 'from_helper: the description has no "helper"'),
    ("helper", "python", "$.helper: there is no 'python'"),
    ("objects.0.parts.2.at", 32, '$.objects[0].parts[2].at: "in" gives this part'),
    ("objects.0.parts.0.capacity", 1, 'parts[0].capacity: this goes with "in"'),
    ("objects.0.parts.0.weak", True, "parts[0].weak: this goes with a value or a pointer"),
    ("objects.0.parts.2.end", 1, "parts[2]: only one of count, end, until and link"),
    ("objects.1.print", "<$nmae>", "$.objects[1].print: '$nmae' means nothing here"),
    ("objects.1.print", "$items$items", "or $items once"),
    ("objects.2.type", "*class", "$.objects[2].type: 'class' has no C type; cast it"),
    ("objects.2.type", "name_of(class)", "there is no function 'name_of'"),
    ("objects.2.size", "class ? 8", "$.objects[2].size: expected ':' at the end"),
    ("objects.3.when", REMOVED, "$.objects[4]: 'map' overlaps 'weak_map'"),
    ("objects.4.parts.0.key", "kye", "parts[0].key: there is no 'kye' (did you mean 'key'?)"),
    ("objects.5.parts.1.parts.1.at", 4, "parts[1].parts[1].at: 'link' before it ends at 8"),
    ("roots.1.each.0.next", REMOVED, '$.roots[1].each[0]: give either "count", or "first"'),
    ("heap.0.stride", 16, "$.heap[0].stride: a list has no cells"),
]


class HeapCase(Case):
    def dump(self, image, description=CLASSES):
        if isinstance(description, dict):
            description = self.write("vm.json", json.dumps(description))
        return self.write("heap.core", core([Segment(BASE, bytes(image))])), "-r", description

    def live(self, *dump):
        return {int(each["address"], 16): each["reachable"]
                for each in self.json("objects", *dump, "--limit", 0)}

    def findings(self, *dump):
        return self.json("check", *dump, status=1)["findings"]


class Classes(HeapCase):
    def test_a_mistake_is_reported_with_its_path(self):
        for place, value, message in MISTAKES:
            with self.subTest(place=place):
                file = self.write("vm.json", json.dumps(changed(load(CLASSES), place, value)))
                self.assertIn(message, self.error("decode", "-r", file, "0"))

    def test_values_print_as_the_description_says(self):
        dump = self.dump(sample().bytes)
        snapshot = self.write("s.json", json.dumps(self.snapshot(*dump)))
        for source in dump, (snapshot,):
            self.assertEqual(self.text("print", *source, "global.shapes"),
                             '{"first": Point(-3, "origin"), 7: nil}\n')
            self.assertEqual(self.text("print", *source, "local2"),
                             'queue(5, Point(-3, "origin"))\n')
            self.assertIn("<class Point>", self.text("objects", *source, "--kind", "class"))
            self.assertEqual(self.json("check", *source)["findings"], [])

    def test_a_buffer_is_part_of_its_owner(self):
        heap = Heap()
        chars = BASE + len(heap.bytes)
        text = heap.string("a needle in it")
        queue = heap.queue(1, 2, text)
        heap.globals(q=queue)
        dump = self.dump(heap.bytes)
        found, = self.json("objects", *dump, "--text", "needle")
        self.assertEqual((found["address"], found["size"], found["buffer_bytes"]),
                         (hex(text), 32 + 15, 15))
        largest = self.json("top", *dump)["largest"][0]
        self.assertEqual((largest["size"], largest["retained"]), (24 + 3 * 24, 96 + 47))
        self.assertEqual(self.json("explain", *dump, hex(chars + 3))["owner"], hex(text))
        self.assertEqual(self.json("why", *dump, hex(chars + 3))["address"], hex(text))

        old = self.write("old.json", json.dumps(self.snapshot(*dump)))
        heap.store(queue - 24 + 16, 9)
        new = self.write("new.json", json.dumps(self.snapshot(*self.dump(heap.bytes))))
        self.assertEqual([each["address"] for each in self.json("diff", old, new)["changed"]],
                         [hex(queue)])

    def test_instances_are_counted_by_class_and_constants_not_at_all(self):
        heap = Heap()
        pair, odd = heap.klass("Pair", 2), heap.klass("\x1b[2J", 0)
        heap.globals(a=heap.instance(pair, heap.instance(pair, 1, 2), heap.constant("c")),
                     b=heap.instance(odd))
        top = self.json("top", *self.dump(heap.bytes))
        self.assertEqual(top["types"], [{"type": "Pair", "count": 2, "bytes": 2 * 56},
                                        {"type": "\\x1b[2J", "count": 1, "bytes": 24}])
        self.assertEqual({each["kind"]: each["count"] for each in top["kinds"]},
                         {"string": 4, "class": 2, "instance": 3})

    def test_why_names_each_key(self):
        heap = Heap()
        end = heap.queue()
        inner = heap.map((heap.string("two words"), heap.map((42, end))))
        heap.globals(top=heap.map((heap.string("inner"), inner)))
        why = self.json("why", *self.dump(heap.bytes), hex(end))
        self.assertEqual([why["root"]["name"]] + [hop["field"] for hop in why["path"]],
                         ["global.top", "entry.inner", 'entry["two words"]', "entry[42]"])

    def test_ephemerons_agree_with_their_definition(self):
        chance = random.Random(18)
        for _ in range(12):
            heap = Heap()
            maps = [heap.map(*[(None, None)] * 4, weak=i % 3 > 0) for i in range(14)]
            entries = {each: [(chance.choice(maps), chance.choice(maps)) for _ in range(4)]
                       for each in maps}
            for i, each in enumerate(maps):
                entries[each] = entries[each][:4 if i % 3 else 1]
                heap.store(each - 128, *(w for k, v in entries[each] for w in (2, k, 2, v)))
            heap.frames(maps[:2])
            live = set(maps[:2])
            for _ in maps:
                for i, each in enumerate(maps):
                    for key, value in entries[each] if each in live else ():
                        live |= {key, value} if i % 3 == 0 or key in live else set()
            dump = self.dump(heap.bytes)
            self.assertEqual(self.live(*dump), {each: each in live for each in maps})
            self.assertEqual(self.json("top", *dump)["reachable_bytes"], 160 * len(live))
            self.assertEqual(self.trace("collect", "--from", *dump)[-1]["objects"], len(live))

    def test_a_finaliser_is_a_root_only_of_what_is_otherwise_lost(self):
        heap = Heap()
        held, lost = heap.queue(), heap.queue()
        heap.frames([heap.queue(held)])
        for dying, root in (held, "local0"), (lost, "dying"):
            heap.store(BASE + 48, dying)
            self.assertEqual(self.json("why", *self.dump(heap.bytes), hex(dying))["root"]["name"],
                             root)

    def test_a_weak_root_keeps_nothing_but_must_not_dangle(self):
        heap = Heap()
        text = heap.string("text")
        heap.store(BASE + 40, text)
        self.assertEqual(self.live(*self.dump(heap.bytes)), {text: False})
        heap.store(BASE + 40, heap.block(1, 0, 0, 0))
        self.assertEqual([(each["code"], each["address"])
                          for each in self.findings(*self.dump(heap.bytes))],
                         [("dangling", hex(BASE + 40))])

    def test_damage_counts_only_in_what_is_alive(self):
        def wild_buffer(heap):
            return heap.object(1, 5, 0x7000000)

        def endless_list(heap):
            queue = heap.queue(1, 2, 3)
            heap.store(queue - 72, queue - 48)
            return queue

        def lost_class(heap):
            return heap.instance(0x7000000)

        def unknown_tag(heap):
            return heap.object(3, heap.klass("C", 1), 9, 0)

        for make, code in ((wild_buffer, "bad-buffer"), (endless_list, "bad-buffer"),
                           (lost_class, "dangling"), (unknown_tag, "bad-word")):
            with self.subTest(make=make.__name__):
                heap = Heap()
                damaged = make(heap)
                self.assertEqual(self.json("check", *self.dump(heap.bytes))["findings"], [])
                heap.frames([damaged])
                self.assertIn((code, hex(damaged)),
                              [(each["code"], each["address"])
                               for each in self.findings(*self.dump(heap.bytes))])

    def test_a_wrong_description_is_blamed(self):
        heap = Heap()
        klass = heap.klass("C", 2)
        heap.frames([heap.instance(klass, 100 + i, heap.string("text")) for i in range(5)]
                    + [heap.map((1, 2)) for _ in range(30)])
        for place, value, path in (
                ("objects.0.parts.2.in", "length", "$.objects[0].parts[2] of"),
                ("objects.2.parts.1", {"name": "f", "at": 32, "as": "pointer"},
                 "$.objects[2].parts[1] of"),
                ("objects.2.parts.1", {"name": "f", "at": 32}, "$.objects[2].parts[1] of"),
                ("objects.2.size", 96, "$.objects[2].size of")):
            with self.subTest(place=place, value=value):
                wrong = changed(load(CLASSES), place, value)
                finding, = self.findings(*self.dump(heap.bytes, wrong))
                self.assertEqual(finding["code"], "bad-description")
                self.assertIn(path, finding["message"])

    def test_a_kind_that_is_missing_is_named(self):
        findings = self.findings(*self.dump(sample().bytes,
                                            changed(load(CLASSES), "objects.5.tag", 6)))
        self.assertTrue(any("$.objects has a kind for the header 0x5" in each["message"]
                            for each in findings))

    def test_a_description_on_the_path_is_detected(self):
        dump = self.dump(sample().bytes)[0]
        self.assertIn("none of the runtimes", self.error("info", dump))
        for entry in CLASSES, CLASSES.parent:
            with mock.patch.dict(os.environ, HEAPSCOPE_PATH=f"{self.folder}/none::{entry}"):
                self.assertEqual(self.json("info", dump)["runtime"], "classes")
        self.assertIn("no classes heap was found", self.error("info", *self.dump(Heap().bytes)))


def cells(**members):
    """Cells of two bare pointers. The first word of memory is a root."""
    return {"format": "heapscope-description", "version": 1, "name": "cells",
            "variables": [{"name": "base", "value": BASE}],
            "objects": [{"name": "cell", "parts": [
                {"name": "car", "as": "pointer", "object": "cell"},
                {"name": "cdr", "as": "pointer", "object": "cell"}]}],
            "roots": [{"name": "top", "at": "base", "as": "pointer", "object": "cell"}], **members}


def at(word):
    return BASE + 8 * word


class Spaces(HeapCase):
    def test_pools_in_chunks_leave_out_their_free_cells(self):
        """A chunk has a link, a bitmap of unused cells, and three cells."""
        image = words(at(5), at(3), at(7),
                      at(11), 0b000, at(13), 0, at(17), 0xbad, 0, 0,
                      0, 0b010, 0, 0, 0xbad, 0xbad, 0, 0xbad)
        description = cells(heap=[
            {"each": [{"name": "chunk", "first": "u64[base + 8]", "next": "u64[chunk]"}],
             "first": "chunk + 16", "end": "chunk + 70", "stride": 16, "object": "cell",
             "empty": "u64[chunk + 8] >> index & 1"},
            {"free": True, "first": "u64[base + 16]", "next": "u64[0]"}])
        dump = self.dump(image, description)
        self.assertEqual(self.live(*dump), {at(5): True, at(9): False, at(13): True})
        self.assertEqual(self.live(self.write("s.json", json.dumps(self.snapshot(*dump)))),
                         self.live(*dump))

    def test_a_space_may_exist_only_at_times(self):
        description = cells(heap=[
            {"first": "base + 16", "end": "base + 32", "object": "cell"},
            {"first": "u64[base + 8]", "end": "u64[base + 8] + 16", "object": "cell",
             "when": "u64[base + 8]"}])
        self.assertEqual(self.live(*self.dump(words(at(2), 0, 0, 0, 0, 0), description)),
                         {at(2): True})
        self.assertEqual(self.live(*self.dump(words(at(2), at(4), 0, 0, 0, 0), description)),
                         {at(2): True, at(4): False})

    def test_a_loop_without_end_is_blamed(self):
        description = cells(heap=[{"each": [{"name": "i", "first": 1, "next": 2}], "when": 0,
                                   "first": 0, "end": 0, "object": "cell"}])
        self.assertIn("check $.heap[0].each", self.error("info", *self.dump(words(0), description)))

    def test_an_object_can_read_before_its_start(self):
        description = cells(objects=[{"name": "cell", "parts": [
            {"name": "value", "as": "text", "count": "u64[-8]"}]}])
        dump = self.dump(words(at(2), 2, 0x216968), description)
        for source in dump, (self.write("s.json", json.dumps(self.snapshot(*dump))),):
            self.assertEqual(self.text("print", *source, "top"), '"hi"\n')
