"""Heaps that are large enough to be shared out give the answers that one processor gives."""
import json
import os

from cores import Arena, words
from harness import SOURCE, Case

CELLS, CELL = 60000, 24


def on_one_processor():
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


class Threads(Case):
    def tree(self, name, damaged=()):
        """Cell N holds cells 2N+1 and 2N+2. A damaged one's head points into free space."""
        arena = Arena(range(CELLS), size=2 << 20)
        self.cells = arena.cells[::-1]
        nouns = [6 << 61 | address >> 3 for address in self.cells] + [7] * (CELLS + 1)
        free = 6 << 61 | (arena.top + 4096) >> 3
        cells = [words(0, free if n in damaged else nouns[2 * n + 1], nouns[2 * n + 2])
                 for n in reversed(range(CELLS))]
        arena.used = arena.used[:CELL] + b"".join(cells)
        self.nouns = nouns
        return self.write(name, arena.core())

    def agreed(self, *arguments, status=0):
        shared = self.call(*arguments, status=status)
        alone = self.call(*arguments, status=status, preexec_fn=on_one_processor)
        self.assertTrue((shared.stdout, shared.stderr) == (alone.stdout, alone.stderr), arguments)
        return shared.stdout.decode()

    def test_every_object_is_listed_and_exported_in_order(self):
        core = self.tree("tree.core")
        listed = [line.split()[0] for line in self.agreed("objects", core).splitlines()]
        self.assertEqual([int(each, 16) for each in listed if each.startswith("0x")],
                         sorted(self.cells))
        exported = json.loads(self.agreed("export", core))["objects"]
        self.assertEqual([int(each["address"], 16) for each in exported], sorted(self.cells))
        devtools = json.loads(self.agreed("export", core, "--to", "heapsnapshot"))
        fields = devtools["snapshot"]["meta"]["node_fields"]
        self.assertEqual(devtools["nodes"][fields.index("self_size")::len(fields)].count(CELL),
                         CELLS)

    def test_findings_and_differences_are_all_found(self):
        leaves = self.random.sample(range(CELLS // 2, CELLS), 40)
        healthy, damaged = self.tree("tree.core"), self.tree("damaged.core", set(leaves))
        findings = json.loads(self.agreed("check", damaged, "--json"))["findings"]
        self.assertEqual([int(each["address"], 16) for each in findings],
                         sorted(self.cells[n] for n in leaves))
        self.agreed("diff", healthy, damaged, "--json", status=(0, 1))

    def test_the_root_retains_all_through_the_decoder_and_through_a_description(self):
        core = self.tree("tree.core")
        described = "-r", SOURCE / "tests/bench/nouns.json", "--root", hex(self.nouns[0])
        for options in (), described:
            largest = json.loads(self.agreed("top", core, "--json", *options))["largest"]
            self.assertEqual(int(largest[0]["retained"]), CELLS * CELL)

    def test_print_does_not_count_all_of_a_huge_value(self):
        core = self.tree("tree.core")
        self.assertIn("in a value of over 50000 objects", self.error("print", core, status=0))
        self.assertRegex(self.error("print", core, hex(self.nouns[3]), status=0),
                         r"leaving out \d+ of 16383 objects")
