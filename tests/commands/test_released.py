"""Files that a release wrote or read. They are never written again."""
import json

from harness import DATA, Case, load

KEPT = DATA / "snapshots"
PHASES = KEPT / "phases"

BIG = "0x400000000000000000"
LIST = '("héap", 123456789012345678901234567890, 3)'
VALUES = {
    "newmars": {"kept": f"[[{BIG} 42] [{BIG} 42] %heap 7]", "sum": f"[42 {BIG} 42]"},
    "candy-v1": {"record": f"[Done: True, Items: {LIST}]"},
    "candy-v2": {"record": f"[Done: True, Items: {LIST}]"},
    "mellow": {"note": 'Note{id = 7, title = "heap"}', "row": '["one", "two"]'},
    "btype": {"pair": '(Sample{id: 11, level: 2.5, on: true}, "heap")'},
}


class VersionOne(Case):
    def test_each_holds_what_its_script_built(self):
        for name, values in VALUES.items():
            with self.subTest(name):
                for root, text in values.items():
                    self.assertEqual(self.text("print", KEPT / f"{name}.json", root).strip(), text)
                self.assertEqual(self.json("check", KEPT / f"{name}.json")["findings"], [])

    def test_statements_go_on_from_each(self):
        for name, statement, result in (
                ("newmars", "new = [sum 5]", f"[[42 {BIG} 42] 5]"),
                ("candy-v1", 'new = ("more", 2)', '("more", 2)'),
                ("candy-v2", 'new = ("more", 2)', '("more", 2)'),
                ("mellow", 'new = Note{id = 8, title = "more"}', 'Note{id = 8, title = "more"}'),
                ("btype", 'new = (1, "more")', '(1, "more")')):
            with self.subTest(name):
                self.call("sim", "--from", KEPT / f"{name}.json", "-e", statement, "-o", "on.json")
                self.assertEqual(self.text("print", "on.json", "new").strip(), result)
                self.call("check", "on.json")

    def test_a_collection_in_progress_is_finished(self):
        path = KEPT / "newmars-copying.json"
        self.assertEqual(json.loads(path.read_text())["state"]["phase"], "copying")
        self.assertIn(f"kept = {VALUES['newmars']['kept']}\n", self.text("sim", "--from", path))

    def test_an_interpreter_keeps_its_tables_and_its_persistent_arena(self):
        # What VM.boot() and VM.recurse() of nockvm.py build.
        path = KEPT / "nockvm.json"
        self.assertEqual(self.text("print", path, "kernel", "--axis", 6),
                         "'a state of many bytes'\n")
        self.assertEqual(self.text("print", path, "test_jets"), "{[2 0]}\n")
        self.assertEqual([each["line"] for each in self.json("info", path)["backtrace"]], [11, 10])
        self.assertEqual(self.json("check", path)["findings"], [])

    def test_a_description_comes_along(self):
        # What main() of docs/tutorial/pebble.c builds. Its collector has freed the second key.
        self.assertRegex(self.text("print", KEPT / "pebble.json", "stack1"),
                         r'^\[entry\("width", 2.5\), entry\(<bad .*>, \[-7, true, "large"]\)]$')


# In "naming", a statement has finished and its result has yet to be given its name.
NOCK = ("idle", "copying", "popping", "evaluating", "returning", "naming")
SWEEP = ("idle", "scanning", "marking", "sweeping", "filling", "clearing")
COUNT = ("idle", "dropping")
DIALECTS = {
    "newmars": {"spec": NOCK, "2025-05": NOCK, "2025-11": NOCK},
    "candy-v1": {"spec": COUNT, "2023-04": COUNT},
    "candy-v2": {"spec": COUNT, "2023-08": COUNT},
    "mellow": {"spec": SWEEP, "2019-09": SWEEP},
    # The compilers of 2015 never free, so no drop of theirs takes a second step.
    "btype": {"spec": COUNT, "2015-02": ("idle",), "2015-03": ("idle",), "2017-02": COUNT},
    "pebble": {"spec": ("idle", "marking")},
    "ocaml": {"spec": ("idle", "marking")},
}

# From the scripts beside the snapshots, docs/tutorial/pebble.c and tests/programs/values.ml.
OUTCOMES = {
    "newmars": ("sum", f"[42 {BIG} %heap 7]"),
    "candy-v1": ("kept", LIST),
    "candy-v2": ("kept", LIST),
    "mellow": ("kept", 'Note{id = 7, title = "heap"}'),
    "btype": ("kept", "Link{id: 11, next: null}"),
    "pebble": ("stack0", '"width"'),
    "ocaml": ("numbers", "block:0(-1, block:0(0, block:0(1, 0)))"),
}


class EveryPhase(Case):
    def each(self):
        for runtime, dialects in DIALECTS.items():
            for dialect, phases in dialects.items():
                for phase in phases:
                    yield runtime, phase, PHASES / f"{runtime}.{dialect}.{phase}.json"

    def assert_holds(self, new, old, where):
        """Members may have been added, but none removed or changed."""
        if isinstance(old, dict):
            for key, value in old.items():
                self.assertIn(key, new, where)
                self.assert_holds(new[key], value, f"{where}.{key}")
        elif isinstance(old, list):
            self.assertEqual(len(new), len(old), where)
            for index, value in enumerate(old):
                self.assert_holds(new[index], value, f"{where}[{index}]")
        else:
            self.assertEqual(new, old, where)

    def test_each_is_in_the_phase_of_its_name(self):
        for _, phase, path in self.each():
            self.assertEqual(load(path)["state"]["phase"], phase.replace("naming", "idle"))

    def test_each_opens_whole(self):
        for path in (*KEPT.glob("*.json"), *PHASES.glob("*.json")):
            self.assert_holds(self.json("export", path), load(path), path.name)

    def test_each_goes_on_to_the_heap_that_the_first_release_reached(self):
        for runtime, phase, path in self.each():
            with self.subTest(path.name):
                self.call("sim", "--from", path, "-o", "done.json")
                root, text = OUTCOMES[runtime]
                self.assertEqual(self.text("print", "done.json", root).strip(), text)
                self.assert_holds(load(self.folder / "done.json")["objects"],
                                  load(str(path).replace(phase, "idle"))["objects"], "objects")

    def test_a_description_reads_a_fresh_core(self):
        description = self.write("pebble.json", load(KEPT / "pebble.json")["description"])
        core, _ = self.take_core(self.compile("docs/tutorial/pebble.c"))
        self.assertEqual(self.text("print", core, "-r", description, "stack0"), '"width"\n')
