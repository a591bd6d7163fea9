"""The OCaml description, on a fresh core of tests/programs/values.ml."""
import base64
import os
import shutil
import subprocess
from unittest import mock

from harness import SOURCE, Case, need


class FreshCore(Case):
    def setUp(self):
        super().setUp()
        need("ocamlopt", "gdb")
        shutil.copy(SOURCE / "tests/programs/values.ml", self.folder)
        subprocess.run(["ocamlopt", "-I", "+unix", "unix.cmxa", "values.ml", "-o", "values"],
                       cwd=self.folder, check=True)
        self.program = self.folder / "values"
        with mock.patch.dict(os.environ, SECRET="hunter2-hunter2"):
            core, output = self.take_core(self.program)
        self.dump = (core, "-r", "ocaml")
        lines = [line.split() for line in output.splitlines() if line.startswith("root ")]
        self.words = {name: word for _, name, word, _ in lines}
        self.sizes = {name: 8 * int(words) for _, name, _, words in lines}
        self.assertEqual(len(self.words), 8)

    def printed(self, name):
        word = self.words[name]
        return self.text("print", *self.dump, word, "--root", word).strip()

    def test_sizes_are_those_of_obj(self):
        for name, word in self.words.items():
            top = self.json("top", *self.dump, "--root", word)
            self.assertEqual(top["bytes"], self.sizes[name], name)

    def test_values_are_those_of_the_source(self):
        texts = ", ".join(f'"{"x" * length}"' for length in range(18))
        self.assertEqual(self.printed("texts"), f"block:0({texts})")
        self.assertEqual(self.printed("numbers"), "block:0(-1, block:0(0, block:0(1, 0)))")
        self.assertEqual(self.printed("floats"), "floats(0.5, 1.5)")
        self.assertEqual(self.printed("circle"), "block:0(0.25)")
        self.assertEqual(self.printed("big"), 'custom(x"0201000000000000")')
        self.assertEqual(self.printed("ring"), r'block:1("a\u0000b", <cycle>)')
        self.assertNotEqual(self.words["even"], self.words["odd"])
        for name in "even", "odd":
            self.assertEqual(self.printed(name), 'closure(block:0("1", block:0("2", 0)))')

    def test_symbols_lead_to_every_global(self):
        dump = (*self.dump, "--symbols", self.program)
        self.call("check", *dump)
        self.assertIn("camlValues", self.text("why", *dump, self.words["ring"]))
        snapshot = self.snapshot(*dump)
        starts = {int(each["address"], 16) + 8 for each in snapshot["objects"]}
        for name in self.words.keys() - {"odd"}:
            self.assertIn(int(self.words[name], 16), starts, name)
        for stretch in snapshot["memory"]:
            self.assertNotIn(b"hunter2", base64.b64decode(stretch["base64"]))
