"""The promises of docs/snapshot.md."""
import json
import os
import subprocess
from unittest import mock

from cores import Arena, host_arguments, segments_of
from harness import DATA, SOURCE, Case, load, need, schema_faults

KEPT = DATA / "snapshots"
PEBBLE = ("-r", SOURCE / "docs" / "tutorial" / "pebble.json")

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
    """These files were written by the first release, and are never written again."""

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

    def test_a_description_comes_along(self):
        # What main() of docs/tutorial/pebble.c builds. Its collector has freed the second key.
        self.assertRegex(self.text("print", KEPT / "pebble.json", "stack1"),
                         r'^\[entry\("width", 2.5\), entry\(<bad .*>, \[-7, true, "large"]\)]$')


class Rewritten(Case):
    def changed(self, change):
        snapshot = json.loads((KEPT / "mellow.json").read_text())
        change(snapshot)
        return self.write("changed.json", json.dumps(snapshot))

    def test_reformatted_and_reordered(self):
        need("jq")
        for path in sorted(KEPT.glob("*.json")):
            backwards = json.loads(path.read_text(),
                                   object_pairs_hook=lambda pairs: dict(reversed(pairs)))
            expected = self.text("export", path)
            for text in (subprocess.check_output(["jq", "-S", ".", path]),
                         json.dumps(backwards, separators=(",", ":")).replace("/", "\\/")):
                self.assertEqual(self.text("export", "-", stdin=text), expected, path)

    def test_members_that_it_does_not_know_are_passed_over(self):
        path = self.changed(lambda snapshot: snapshot.update(remark={"by": ["me"]}, objects=[]))
        self.assertEqual(self.text("export", path), self.text("export", KEPT / "mellow.json"))

    def test_a_newer_version_is_refused_by_name(self):
        path = self.changed(lambda snapshot: snapshot.update(version=2, memory="elsewhere"))
        self.assertRegex(self.error("info", path), "version 2, newer.*upgrade")

    def test_damage_is_located(self):
        for change, place in (
                (lambda snapshot: snapshot.pop("regions"), '"regions"'),
                (lambda snapshot: snapshot["memory"][1].update(base64="!"), "memory[1]"),
                (lambda snapshot: snapshot["memory"][0].update(address="0x8"), "memory[0]"),
                (lambda snapshot: snapshot["state"].update(phase="dozing"), '"phase"'),
                (lambda snapshot: snapshot.update(runtime="yellow"), "no runtime 'yellow'")):
            self.assertIn(place, self.error("info", self.changed(change)))
        whole = (KEPT / "mellow.json").read_text()
        self.assertIn("cut short", self.error("info", "-", stdin=whole[:-200]))
        self.assertIn("1:1: this is not valid JSON", self.error("info", "-", stdin="```\n" + whole))


class Schema(Case):
    def test_our_snapshots_are_valid(self):
        paths = list(KEPT.glob("*.json"))
        for script in sorted((SOURCE / "inspector" / "demos").glob("*.sim")):
            paths.append(self.folder / f"{script.stem}.json")
            self.call("sim", script, "--stop", self.random.randint(2, 20), "-o", paths[-1],
                      status=(0, 1))
        self.assertEqual(schema_faults("snapshot", [*map(load, paths)]), [[]] * len(paths))

    def test_a_wrong_one_is_not(self):
        snapshot = json.loads((KEPT / "btype.json").read_text())
        snapshot["objects"][0]["address"] = 128
        self.assertIn("'address'", schema_faults("snapshot", [snapshot])[0][0])


class Privacy(Case):
    def assert_keeps_secrets(self, program, arguments=(), options=(), secrets=()):
        with mock.patch.dict(os.environ, PASSWORD="swordfish"):
            core, _ = self.take_core(program, *arguments)
        snapshot = self.snapshot(core, *options)
        self.assertTrue(snapshot["objects"])
        held = json.dumps(snapshot).encode() + b"".join(
            each.data for each in segments_of(snapshot))
        for secret in (b"swordfish", b"PATH=", self.folder.name.encode(), *secrets):
            self.assertTrue(secret in core.read_bytes(), secret)
            self.assertFalse(secret in held, secret)

    def test_beside_an_arena(self):
        host = self.compile("tests/programs/host.c", "-pthread")
        self.assert_keeps_secrets(host, host_arguments(self, Arena().segments()),
                                  secrets=[b"a secret of the host's"])

    def test_beside_a_candy_heap(self):
        host = self.compile("tests/programs/host.c", "-pthread")
        made = self.json("export", KEPT / "candy-v2.sim", "--base", "0x7e0000000000")
        self.assert_keeps_secrets(host, host_arguments(self, segments_of(made)),
                                  secrets=[b"a secret of the host's"])

    def test_among_the_blocks_of_malloc(self):
        self.assert_keeps_secrets(self.compile("tests/programs/mellow.c"), secrets=[b"at litter"])

    def test_on_stacks_that_are_scanned_for_roots(self):
        description = json.loads(PEBBLE[1].read_text()) | {"scan_threads": True}
        self.assert_keeps_secrets(self.compile("docs/tutorial/pebble.c"),
                                  options=("-r", self.write("p.json", json.dumps(description))))
