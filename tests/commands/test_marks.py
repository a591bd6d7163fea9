"""`check` on cores taken within a collection of tests/programs/marker.c."""
import json
import re
import subprocess

from harness import Case, need

DESCRIPTION = {
    "format": "heapscope-description", "version": 1, "name": "marker",
    "header": {"size": 1, "mark": "marked",
               "parts": [{"name": "marked", "as": "u8"}, {"name": "next", "as": "address"}]},
    "objects": [
        {"name": "leaf", "tag": 0, "size": 40},
        {"name": "pair", "tag": 1, "size": 40, "parts": [{"name": "car"}, {"name": "cdr"}]},
        {"name": "vector", "tag": 2, "parts": [{"name": "item", "count": 3}]}],
    "roots": [{"name": "stack", "at": "stack", "count": 4}, {"name": "special", "at": "special"}],
    "heap": [{"first": "u64[objects]", "next": "next"}],
}


class Marks(Case):
    def setUp(self):
        super().setUp()
        need("cc", "gdb")
        self.program = self.compile("tests/programs/marker.c")
        self.file = self.write("marker.json", json.dumps(DESCRIPTION))

    def stopped(self, bug, moment, count=0):
        core, output = self.take_core(self.program, bug, moment, str(count))
        return core, set(re.findall(r"^missed (0x\w+)", output, re.M))

    def findings(self, *dump, status=1):
        return self.json("check", *dump, status=status)["findings"]

    def assert_unmarked(self, findings, missed, reason):
        self.assertTrue(missed)
        self.assertEqual({(each["code"], each["address"]) for each in findings},
                         {("unmarked", address) for address in missed})
        for each in findings:
            self.assertIn(reason, each["message"])

    def test_a_healthy_collection_has_no_findings_at_any_moment(self):
        for moment, count in (("marking", 0), ("marking", 2), ("marking", 35), ("between", 0),
                              ("sweeping", 0), ("sweeping", 17), ("sweeping", 39), ("after", 0)):
            with self.subTest(moment=moment, count=count):
                core, _ = self.stopped("none", moment, count)
                self.assertEqual(self.findings(core, "-r", self.file, status=0), [])

    def test_what_was_not_followed_is_named(self):
        for bug, reason in ("field", "follow the cdr of the pair"), ("root", "the root special"):
            core, missed = self.stopped(bug, "between")
            self.assert_unmarked(self.findings(core, "-r", self.file), missed, reason)

    def test_what_called_the_collector_does_not_count(self):
        caller = self.write("caller.c", "#undef main\nint visit_program(int, char **);\n"
                            "int main(int n, char **words) { return visit_program(n, words); }\n")
        self.program = self.compile("tests/programs/marker.c", "-Dmain=visit_program", caller)
        file = self.write("named.json", json.dumps({**DESCRIPTION, "collector": "collect"}))
        core, missed = self.stopped("field", "between")
        self.assert_unmarked(self.findings(core, "-r", file), missed, "the cdr")

    def test_a_snapshot_remembers_the_moment(self):
        core, missed = self.stopped("field", "between")
        snapshot = self.write("s.json", json.dumps(self.snapshot(core, "-r", self.file)))
        self.assert_unmarked(self.findings(snapshot), missed, "the cdr")

    def test_the_description_can_say_that_marking_is_done(self):
        file = self.write("done.json", json.dumps({**DESCRIPTION,
                                                   "marking_done": "u8[has_finished]"}))
        core, missed = self.stopped("element", "between")
        self.assert_unmarked(self.findings(core, "-r", file), missed, "the item[2] of the vector")
        core, _ = self.stopped("none", "marking", 9)
        self.assertEqual(self.findings(core, "-r", file, status=0), [])

    def test_a_breakpoint_on_the_sweep_says_so_too(self):
        done = subprocess.run(
            ["gdb", "-nx", "-batch", "-ex", "break sweep", "-ex", "run", "-ex", "gcore core",
             "-ex", "continue", "--args", self.program, "element", "after", "0"],
            capture_output=True, text=True, cwd=self.folder, timeout=120)
        missed = set(re.findall(r"^missed (0x\w+)", done.stdout, re.M))
        self.assert_unmarked(self.findings("core", "-r", self.file), missed, "the item[2]")

    def test_without_a_backtrace_it_is_a_warning(self):
        core, missed = self.stopped("root", "between")
        listing = subprocess.check_output(["nm", self.program], text=True)
        self.program.unlink()
        symbols = self.write("nm.txt", listing)
        findings = self.findings(core, "-r", self.file, "--symbols", symbols, status=0)
        self.assert_unmarked(findings, missed, "seems not to have followed")
