"""What `sim` and `check` make of the program's own code: its functions, findings and halfway."""
import json
import re

from harness import SOURCE, Case, need_emulator

setUpModule = need_emulator

SWEEPER = (SOURCE / "tests/programs/sweeper.c").read_text()


class Functions(Case):
    def stop(self, source=SWEEPER, *flags):
        dump = self.stopped_in(self.compile(self.write("vm.c", source), *flags), "collect_garbage")
        self.run_it = ("sim", "-e", "call collect_garbage", "--from", *dump)

    def events(self, **options):
        return [json.loads(line)
                for line in self.text(*self.run_it, "--trace", **options).splitlines()]

    def test_a_breakpoint_is_hit_within_the_function_and_what_it_calls(self):
        inlined = SWEEPER.replace("void rehash", "inline __attribute((always_inline)) void rehash")
        for source, level in (SWEEPER, "-O0"), (inlined, "-O2"):
            self.stop(source, level)
            events = self.events()
            first = self.json(*self.run_it, "--break", "function:rehash")
            self.assertEqual(first["stopped_by"], "function rehash")
            self.assertEqual(first["event"], next(e for e in events if e["event"] == "allocate"))
            self.assertEqual(first["event"]["function"], "allocate")
            last = self.json(*self.run_it, "--back", "--break", "function:rehash")
            self.assertEqual(last["event"], [e for e in events if e["function"] == "rehash"][-1])

    def test_a_name_is_matched_whole_and_only_within_the_call(self):
        self.stop()
        for name in "mark", "main":
            done = self.call(*self.run_it, "--break", f"function:{name}")
            self.assertIn(b"no step hit a breakpoint", done.stderr)
        self.assertIn("a function's name", self.error(*self.run_it, "--break", "function:"))

    def test_each_finding_has_a_line(self):
        self.stop(re.sub(r"mark_object\((proto|class)->name\);", "", SWEEPER))
        findings = self.events(status=1)[-1]["findings"]
        verdict, *lines, _ = self.text(*self.run_it, status=1).splitlines()
        self.assertRegex(verdict, r"collect_garbage returned .* B\)\.$")
        self.assertEqual(len(findings), 2)
        self.assertEqual([line.split(": ")[:2] for line in lines],
                         [["       Error", "freed-live at " + one["address"]] for one in findings])

    def test_a_heap_from_halfway_gets_no_clean_bill(self):
        self.stop()
        self.call(*self.run_it, "--stop", 10, "-o", "half.json")
        self.call(*self.run_it, "-o", "done.json")
        self.assertRegex(self.text("check", "half.json"), r"\ANothing was checked: .*\n\Z")
        self.assertTrue(self.json("check", "half.json")["unchecked"])
        self.assertNotIn("unchecked", self.json("check", "done.json"))
