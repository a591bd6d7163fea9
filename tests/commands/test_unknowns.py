"""What a dump does not tell: guessed roots, bytes that were not saved, and unlisted garbage."""
import json
import re
import struct

from cores import Arena, Segment, core, segments_of, words
from harness import DATA, SOURCE, Case, load

KEPT = DATA / "snapshots"


def without(segments, start, end):
    """The same mappings, with these bytes not saved."""
    for address, data, size in segments:
        low, high = max(start - address, 0), min(end - address, len(data))
        if low >= high:
            yield Segment(address, data, size)
            continue
        yield Segment(address, data[:low], high)
        if high < (size or len(data)):
            yield Segment(address + high, data[high:], size and size - high)


class Gaps(Case):
    def test_a_gap_anywhere_in_a_healthy_heap_gives_no_other_finding(self):
        for runtime in ("candy-v1:2023-04", "candy-v2:2023-08", "mellow:2019-09"):
            script = KEPT / f"{runtime.split(':')[0]}.sim"
            segments = segments_of(self.json("export", script, "-r", runtime))
            used = [each.address + at for each in segments for at in range(8, len(each.data), 8)
                    if any(each.data[at:at + 8])]
            codes = set()
            for start in self.random.sample(used, min(len(used), 80)):
                self.write("core", core(list(without(segments, start, start + 16))))
                done = self.call("check", "core", "--json", status=(0, 2))
                if done.returncode:
                    self.assertIn(b"may have lost the runtime's records", done.stderr)
                else:
                    codes |= {each["code"] for each in json.loads(done.stdout)["findings"]}
            self.assertEqual(codes, {"not-saved"}, runtime)

    def test_garbage_is_not_told_past_a_gap(self):
        arena = Arena(range(1, 9))
        gap = list(without(arena.segments(), arena.cells[4] + 16, arena.cells[4] + 24))
        self.write("whole", arena.core())
        self.write("cut.json", self.text("export", self.write("cut", core(gap))))
        self.assertNotIn("garbage_unknown", self.json("top", "whole"))
        for dump in ("cut", "cut.json"):
            self.assertIn("not in the dump", self.json("top", dump)["garbage_unknown"])
            self.assertIn(b"cannot be told", self.call("objects", dump, "--unreachable").stderr)

    def test_an_arena_that_was_left_out_is_named(self):
        arena = Arena()
        path = self.write("core", core([arena.record(), Segment(arena.base, b"", arena.size)]))
        for options in ((), ("-r", "newmars")):
            self.assertRegex(self.error("info", path, *options), f"{arena.base:#x}.*MADV_DONTDUMP")

    def test_what_is_not_saved_equals_nothing_and_differs_from_nothing(self):
        arena = Arena([0, 0])
        atoms = [arena.top + 48 * i for i in range(2)]
        image = bytearray(arena.image)
        for cell, atom in zip(arena.cells, atoms):
            struct.pack_into("<Q", image, cell + 8 - arena.base, 4 << 61 | atom >> 3)
            struct.pack_into("<6Q", image, atom - arena.base, 0, 4, 1, 2, 3, 4)
        arena.top += 96
        segments = [arena.record(), Segment(arena.base, bytes(image))]
        self.write("whole", core(segments))
        self.assertEqual(len(self.json("top", "whole")["duplicates"]), 1)
        for atom in atoms:
            segments = list(without(segments, atom + 24, atom + 32))
            self.write("cut", core(segments))
        self.assertEqual(self.json("top", "cut")["duplicates"], [])
        done = self.call("diff", "whole", "cut", "--json")
        self.assertEqual(json.loads(done.stdout)["changed"], [])
        self.assertIn(b"compared only in part", done.stderr)


HEAP, GLOBAL, STACK = 0x10000000, 0x20000000, 0x7ffd00000000


def block(*fields):
    """As OCaml has it: the size and the tag 0, and then the fields, at which a value points."""
    return words(len(fields) << 10, *fields)


class Guesses(Case):
    """The first field of OUTER passes for a header, which makes INNER pass for a block."""

    OUTER, INNER, STALE, SOUND = (HEAP + offset for offset in (8, 16, 48, 72))

    def dump(self, certain, *stack):
        heap = block(2 << 10 | 1, 3, 5, 7) + block(self.INNER, 9) + block(11, 13)
        description = load(SOURCE / "dumps" / "descriptions" / "ocaml.json")
        description["roots"] = [{"name": "global", "at": hex(GLOBAL)}]
        memory = {HEAP: heap, GLOBAL: words(certain), STACK: words(*stack)}
        segments = [Segment(address, data.ljust(4096, b"\0")) for address, data in memory.items()]
        return (self.write("core", core(segments, stack_pointer=STACK)),
                "-r", self.write("vm.json", json.dumps(description)))

    def test_one_that_conflicts_with_a_known_object_is_dropped(self):
        dump = self.dump(self.OUTER, self.INNER, self.STALE, self.SOUND, self.STALE)
        self.assertEqual([(int(each["word"], 16), each["guessed"])
                          for each in self.json("info", *dump)["roots"]],
                         [(self.OUTER, False), (self.SOUND, True)])
        self.assertEqual(self.json("check", *dump, "--strict")["findings"], [])

    def test_a_conflict_among_guesses_is_a_warning(self):
        dump = self.dump(self.SOUND, self.OUTER, self.STALE)
        self.assertEqual([(each["code"], each["severity"])
                          for each in self.json("check", *dump)["findings"]],
                         [("overlap", "warning")])
        self.call("check", *dump, "--strict", status=1)

    def test_the_same_conflict_among_given_roots_is_an_error(self):
        roots = ("--root", hex(self.OUTER), "--root", hex(self.STALE))
        self.assertEqual([(each["code"], each["severity"]) for each in
                          self.json("check", *self.dump(0), *roots, status=1)["findings"]],
                         [("overlap", "error")])

    def test_print_takes_a_guessed_root_by_its_name(self):
        dump = self.dump(self.OUTER, 1, self.SOUND)
        name = self.json("info", *dump)["roots"][1]["name"]
        self.assertEqual(self.text("print", *dump, name), "block:0(5, 6)\n")

    def test_garbage_cannot_be_told_from_roots_alone(self):
        dump = self.dump(self.OUTER)
        self.assertIn(b"cannot be told", self.call("objects", *dump, "--unreachable").stderr)
        self.assertIn(b"cannot be told",
                      self.call("query", *dump, "SELECT reachable FROM objects").stderr)
        self.assertIn(b"leaks cannot", self.call("check", *dump, "--strict").stderr)
        self.assertIn("Garbage cannot be told", self.text("top", *dump))
        self.assertIn("only what the roots reach", self.json("info", *dump)["garbage_unknown"])


class CountedGuesses(Case):
    def setUp(self):
        super().setUp()
        names = self.json("sim", self.write("three.sim", """runtime candy-v2:2023-08
            a = "a"
            b = ("b", "inner")
            c = "c"
            """), "-o", "three.json")["names"]
        self.words = [each["word"] for each in names]
        snapshot = load(self.folder / "three.json")
        snapshot["names"], snapshot["state"]["guesses_roots"] = [], True
        self.dump = self.write("unnamed.json", json.dumps(snapshot))

    def names_after(self, *statements):
        self.call("sim", "--from", self.dump, *(f"--execute={each}" for each in statements),
                  "-o", "after.json")
        return {root["name"]: root["word"] for root in load(self.folder / "after.json")["roots"]}

    def test_they_keep_their_names_from_step_to_step(self):
        a, b, c = self.words
        self.assertEqual(self.names_after(), {"root0": a, "root1": b, "root2": c})
        self.assertEqual(self.names_after(f"drop {a}"), {"root1": b, "root2": c})
        self.assertEqual(self.names_after("drop root0", "drop root1"), {"root2": c})

    def test_a_later_one_goes_by_its_word(self):
        inner = self.json("objects", self.dump, "--text", "inner")[0]["address"]
        name = "root_" + inner[2:]
        self.assertEqual(list(self.names_after(f"dup {inner} leak")),
                         ["root0", name, "root1", "root2"])
        self.assertEqual(list(self.names_after(f"dup {inner} leak", f"drop {name}")),
                         ["root0", "root1", "root2"])


class BetweenObjects(Case):
    def test_a_block_is_called_free_only_if_malloc_says_so(self):
        program = self.compile(self.write("blocks.c", r"""
            #include <stdio.h>
            #include <stdlib.h>
            #include <string.h>
            struct object { long tag; struct object *next; } *objects;
            void add_object(void) {
                struct object *object = malloc(sizeof *object);
                *object = (struct object){0, objects};
                objects = object;
            }
            int main(void) {
                size_t sizes[] = {40, 5000, 40, 40, 5000};
                char *blocks[5];
                for (int i = 0; i < 5; i++) {
                    add_object();
                    blocks[i] = memset(malloc(sizes[i]), 'x', sizes[i]);
                    printf("block %p\n", blocks[i] + 32);
                }
                add_object();
                fflush(stdout);
                for (int i = 2; i < 5; i++)
                    free(blocks[i]);
                abort();
            }"""))
        path, output = self.take_core(program)
        description = self.write("vm.json", json.dumps({
            "format": "heapscope-description", "version": 1, "name": "blocks",
            "header": {"size": 8, "parts": [{"name": "next", "as": "address"}]},
            "objects": [{"name": "object", "tag": 0, "size": 16}],
            "heap": [{"first": "u64[objects]", "next": "next"}]}))
        places = [self.json("explain", path, "-r", description, address)
                  for address in re.findall(r"(?m)^block (0x\w+)", output)]
        self.assertEqual([(each["place"], each.get("use")) for each in places],
                         [("external", "in use")] * 2 + [("external", "unknown")] * 2
                         + [("free", None)])
        self.assertIn("not known whether", places[2]["text"])


class Code(Case):
    def test_a_pointer_to_a_c_function_is_no_damaged_object(self):
        program = self.compile(self.write("native.c", """
            #include <stdlib.h>
            #include <string.h>
            #include <sys/mman.h>
            __attribute__((aligned(16))) void primitive(void) {}
            void *cell[3] = {(void *)(2 << 10), primitive}, *root = cell + 1;
            int main(void) {
                char *page = mmap(0, 4096, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
                cell[2] = (char *)memset(page, 0xcc, 4096) + 64;
                mprotect(page, 4096, PROT_READ | PROT_EXEC);
                abort();
            }"""))
        path, _ = self.take_core(program)
        description = load(SOURCE / "dumps" / "descriptions" / "ocaml.json")
        description.update(roots=[{"name": "cell", "at": "root"}], scan_threads=False)
        dump = (path, "-r", self.write("vm.json", json.dumps(description)), "--symbols", program)
        self.write("saved.json", self.text("export", *dump))
        for source in (dump, ("saved.json",)):
            self.assertRegex(self.text("print", *source),
                             r"^block:0\(<function primitive>, <code 0x\w+>\)$")
            self.assertEqual(self.json("check", *source)["errors"], 0)
