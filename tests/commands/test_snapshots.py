"""The promises of docs/snapshot.md."""
import json
import os
import subprocess
from unittest import mock

from cores import Arena, host_arguments, segments_of
from harness import DATA, SOURCE, Case, load, need, schema_faults

KEPT = DATA / "snapshots"
PEBBLE = ("-r", DATA / "descriptions/pebble.json")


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

    def test_registers_and_lists_that_it_does_not_know_are_passed_over(self):
        def change(snapshot):
            snapshot["state"]["registers"]["nursery_top"] = "0x10"
            snapshot["lists"] = {"remembered": ["0x10"], **snapshot["lists"]}
            snapshot.update({f"later{number}": number for number in range(100)})

        self.assertEqual(self.text("export", self.changed(change)),
                         self.text("export", KEPT / "mellow.json"))

    def test_a_type_keeps_its_meaning_once_its_name_is_built_in(self):
        """The first release took `uint` for an object. Here that is `word` renamed."""
        script = "runtime btype\nobject word { int:low; }\nobject Box { word:held; }\n" \
                 "box = Box{held: word{low: 7}}"
        snapshot = self.json("export", self.write("old.sim", script))
        del snapshot["built_in_types"]
        for member in ("types", "declarations"):
            snapshot[member] = json.loads(json.dumps(snapshot[member]).replace("word", "uint"))
        path = self.write("old.json", json.dumps(snapshot))
        for dump in (path, self.write("again.json", self.text("export", path))):
            self.assertEqual(self.text("print", dump), "Box{held: uint{low: 7}}\n")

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


class Doubts(Case):
    def test_a_failure_is_kept(self):
        events = self.trace("runtime candy-v2\nx = (1, 2)\ndrop x\ndrop x", "-o", "failed.json",
                            status=1)
        snapshot = self.snapshot("failed.json")
        self.assertEqual(schema_faults("snapshot", [snapshot]), [[]])
        for key in ("step", "event", "text"):
            self.assertEqual(snapshot["state"]["failure"][key], events[-1][key])
        for command, status in (("check", 1), ("info", 0)):
            self.assertIn(events[-1]["text"], self.error(command, "failed.json", status=status))
        self.call("sim", "--from", "failed.json", status=1)
        self.assertIn("y = 5", self.text("sim", "--from", "failed.json", "-e", "y = 5"))

    def test_warnings_are_kept_without_their_paths(self):
        path = self.write("private-name", Arena().core()[:-1000])
        snapshot = self.snapshot(path)
        self.assertEqual(schema_faults("snapshot", [snapshot]), [[]])
        self.assertNotIn("private-name", json.dumps(snapshot))
        self.assertIn("when this snapshot was made: the core is truncated",
                      self.error("info", self.write("s.json", json.dumps(snapshot)), status=0))
