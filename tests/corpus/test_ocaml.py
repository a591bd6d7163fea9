"""The OCaml description, against what OCaml's own Obj module said of a real core."""
from harness import Case, corpus, load

HEADER = 8


class OCaml(Case):
    def setUp(self):
        super().setUp()
        folder = corpus("ocaml")
        self.expected = load(folder / "ocaml-values.expected.json")
        self.core = folder / "ocaml-values.core.zst"
        roots = "".join(f"{root['name']} {root['word']}\n" for root in self.expected["roots"])
        self.dump = (self.core, "-r", "ocaml", "--roots", self.write("roots", roots))

    def test_every_block_matches(self):
        def pointer(address):
            return hex(int(address, 16) + HEADER)

        found = {}
        for each in self.snapshot(*self.dump)["objects"]:
            block = {"pointer": pointer(each["address"]), "tag": each["header_fields"]["tag"],
                     "size": each["size"], "refs": [pointer(ref) for ref in each["refs"]]}
            if each["kind"] == "string":
                block["value"] = each["value"]
            found[block["pointer"]] = block
        self.assertEqual(found, {each["pointer"]: each for each in self.expected["objects"]})

    def test_each_root_reaches_as_many_words(self):
        for root in self.expected["roots"]:
            top = self.json("top", self.core, "-r", "ocaml", "--root", root["word"])
            self.assertEqual(top["bytes"], 8 * root["reachable_words"], root["name"])

    def test_it_is_sound(self):
        self.assertEqual(self.json("check", *self.dump)["findings"], [])

    def test_collect_marks_each_block_once(self):
        events = self.trace("collect", "--from", *self.dump)
        marked = [int(each["address"], 16) + HEADER for each in events if each["event"] == "mark"]
        self.assertCountEqual(
            marked, [int(each["pointer"], 16) for each in self.expected["objects"]])

    def test_without_roots_it_only_guesses(self):
        snapshot = self.snapshot(self.core, "-r", "ocaml")
        self.assertTrue(snapshot["roots"])
        self.assertTrue(all(root["guessed"] for root in snapshot["roots"]))
        self.call("check", self.core, "-r", "ocaml")
