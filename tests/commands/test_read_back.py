"""Whatever Heapscope prints, it reads back as the same thing."""
import json
import re
import struct

from cores import Arena
from harness import DATA, SOURCE, Case

PIECES = ("a", "0", "f", " ", "#", "{", "é", "😀", "“", r"\x00", r"\x1b", r"\x7f", r"\n", r"\t",
          r"\\", r"\"", r"\'", r"\u202e", r"\u0085", r"\ufeff")


class Values(Case):
    def assert_read_back(self, runtime, values, *options, declared=""):
        def script(texts):
            lines = (f"v{number}{declared} = {text}" for number, text in enumerate(texts))
            return self.write("values.sim", "\n".join((f"runtime {runtime}", *lines)))

        first = self.json("export", script(values))
        printed = [each["text"] for each in self.json("print", script(values), *options)]
        again = self.json("export", script(printed))
        self.assertEqual(len(printed), len(values))
        self.assertEqual((again["roots"], again["memory"]), (first["roots"], first["memory"]))

    def texts(self, form):
        return [form % "".join(self.random.choices(PIECES, k=self.random.randrange(8)))
                for _ in range(100)]

    def test_text(self):
        self.assert_read_back("newmars", self.texts("'%s'"))
        self.assert_read_back("candy-v2", self.texts('("%s", 1)'), "--plain")
        self.assert_read_back("mellow", [*self.texts('"%s"'), r'"\xff\xfe"'])
        self.assert_read_back("btype", [*self.texts('"%s"'), r'"\ud83d"'])

    def test_candys_own_form_says_when_it_is_not_exact(self):
        for text, warns in ((r"a\\b", True), (r'a\"b', True), ("ab", False)):
            script = self.write("text.sim", f'runtime candy-v2\nx = "{text}"')
            self.assertEqual("--plain" in self.error("print", script, status=0), warns, text)

    def test_atoms_that_nearly_spell_something(self):
        atoms = (bytes(self.random.choices(b"ab-$0'\\\n\t 1e", k=self.random.randrange(1, 12)))
                 for _ in range(200))
        self.assert_read_back("newmars", [hex(int.from_bytes(atom, "little")) for atom in atoms])

    def test_floats(self):
        floats = [*map(repr, struct.unpack("50d", self.random.randbytes(400))),
                  "inf", "-inf", "nan", "-0.0", "5e-324", "1e22", "100.0"]
        lists = [f"[{number}]" for number in floats]
        self.assert_read_back("mellow", lists, declared=": []double")
        self.assert_read_back("btype", lists, declared=": array<float>")


class Names(Case):
    def test_words_are_printed_so_that_they_can_be_pasted(self):
        """The first atom has no letter in hex."""
        arena = Arena([0x1000000000000010, 0xabc])
        path = self.write("core", arena.core())
        for text in (self.text("explain", path, hex(arena.cells[1])),
                     self.text("encode", "-r", "newmars", "[0x1000000000000010 1]")):
            [word] = re.findall(r"\+8 +(\w+) +head", text)
            self.assertEqual(self.json("decode", "-r", "newmars", word)[0]["word"],
                             "0x1000000000000010")

    def test_a_shortened_address(self):
        script = self.write("pop.sim", "runtime newmars\npush 0\nx = [1 2]\ny = pop x")
        [event] = [each for each in self.trace(script.read_text()) if each["event"] == "forward"]
        digits = re.findall("…([0-9a-f]+)", event["text"])[1]
        for mark in ("…", "...", "~"):
            self.assertEqual(self.json("explain", script, mark + digits)["address"], event["to"])
        self.assertIn("whole address", self.error("explain", script, "…123456789"))

    def test_print_takes_every_root_that_info_lists(self):
        dumps = [*(SOURCE / "dumps" / "samples").glob("newmars*.zst"),
                 *(DATA / "snapshots").glob("*.json")]
        for dump in dumps:
            for root in self.json("info", dump, "--limit", 8)["roots"]:
                self.assertEqual(self.json("print", dump, root["name"])["word"], root["word"], dump)

    def test_and_so_at_every_step_of_a_name_that_is_bound_again(self):
        script = "runtime newmars\npush 0\nx = [1 2]\nx = pop x"
        for step in range(1, len(self.trace(script)) + 1):
            dump = ("trace.sim", "--stop", step)
            for root in self.json("info", *dump)["roots"]:
                self.assertEqual(self.json("print", *dump, root["name"])["word"], root["word"])
                self.assertEqual(self.json("explain", *dump, root["name"])["address"],
                                 root["target"], step)

    def test_long_names_are_whole_in_json(self):
        kind, member, root = (letter + "x" * 300 + "end" for letter in "Kmr")
        script = self.write("long.sim", f"runtime btype\nobject {kind} {{ str:{member}; }}\n"
                                        f'{root} = {kind}{{{member}: "text"}}')
        holder, text = (each["address"] for each in sorted(self.json("objects", script),
                                                           key=lambda each: each["type"]))
        types = self.write("long.bt", f"object {kind} {{ str:{member}; }}")
        for command, names in (
                (("info", script), [root]), (("print", script), [root]),
                (("objects", script), [kind, member]), (("top", script), [kind, root]),
                (("why", script, text), [kind, member, root]),
                (("explain", script, hex(int(holder, 16) + 8)), [kind, member]),
                (("layout", "-r", "btype", "--types", types), [kind, member])):
            printed = json.dumps(self.json(*command))
            for name in names:
                self.assertIn(f'"{name}"', printed, command[0])
        for form in ("json", "heapsnapshot", "dot"):
            exported = self.text("export", script, "--to", form)
            self.assertTrue(root in exported and member in exported, form)
