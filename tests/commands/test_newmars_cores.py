"""Real cores of a miniature New Mars, and of programs that have none."""
import re
import subprocess
import sys

from harness import SOURCE, Case, need

MOONS = "[%phobos %deimos 0]"
RESULT = f"[{MOONS} 'both seen in 1877' {MOONS} %mars 'the fourth planet']"


class Cores(Case):
    def core(self, *variations):
        """A core, and the facts that the program printed before it."""
        core, output = self.take_core(self.compile("tests/programs/newmars.c"), *variations)
        return core, dict(re.findall(r"^(\w+) (0x\w+)$", output, re.MULTILINE))

    def assert_frames(self, snapshot, facts):
        frames = snapshot["frames"]
        self.assertEqual([(each["polarity"], each["slot_count"]) for each in frames],
                         [("west", 1), ("east", 1), ("west", 1)])
        self.assertEqual((frames[2]["frame_pointer"], frames[2]["stack_pointer"]),
                         (facts["fp"], facts["sp"]))

    def test_frames_objects_and_values(self):
        core, facts = self.core()
        snapshot = self.snapshot(core)
        self.assert_frames(snapshot, facts)
        self.assertEqual(len(snapshot["objects"]), 10)
        self.assertEqual(self.text("print", core, "frame2.slot0"), RESULT + "\n")
        [garbage] = [each for each in snapshot["objects"] if not each["reachable"]]
        self.assertEqual(int(garbage["head"], 16).to_bytes(5, "little"), b"draft")
        self.assertEqual(self.json("check", core)["findings"], [])

    def test_our_pop_makes_the_programs_copies(self):
        core, facts = self.core()
        events = self.trace(f"pop {facts['result']}", "--from", core)
        core, facts = self.core("copied")
        snapshot = self.snapshot(core)
        self.assertEqual({each["from"]: each["to"] for each in events if "from" in each},
                         {each["address"]: each["forwarded_to"] for each in snapshot["objects"]
                          if "forwarded_to" in each})
        self.assertEqual(events[-1]["word"], facts["result"])
        self.assertEqual(self.json("print", core, "result")["word"], facts["result"])
        self.assertIn("Finish the return",
                      self.error("sim", "--from", core, "-e", "push", status=1))
        self.assertIn(f"kept = {RESULT}",
                      self.text("sim", "--from", core, "-e", "kept = pop result"))

    def test_an_arena_in_several_segments(self):
        for variations in (["pieces"], ["pieces", "anonymous"]):
            with self.subTest(variations):
                core, facts = self.core(*variations)
                options = ["--set", f"fp={facts['fp']}", "--set", f"sp={facts['sp']}"]
                arguments = [core, *(options if "anonymous" in variations else [])]
                self.assert_frames(self.snapshot(*arguments), facts)
                self.assertEqual(self.text("print", *arguments, "frame0.slot0"),
                                 f"[%mars '{'.' * 4096}']\n")

    def test_several_arenas(self):
        core, _ = self.core("second")
        first = self.call("print", core, "frame2.slot0")
        self.assertEqual(first.stdout.decode(), RESULT + "\n")
        self.assertRegex(first.stderr.decode(), "2 arenas: 0x200000000000 .*0x300000000000")
        for choice in ("1", "0x300000000000"):
            second = self.call("print", core, "--set", f"arena={choice}")
            self.assertEqual((second.stdout, second.stderr), (b"[%second 2]\n", b""))
        self.assertIn("no such arena", self.error("info", core, "--set", "arena=2"))

    def test_without_the_struct_the_frames_are_called_a_guess(self):
        core, _ = self.core("anonymous")
        done = self.call("print", core, "frame2.slot0")
        self.assertEqual(done.stdout.decode(), RESULT + "\n")
        self.assertIn("the frames are a guess", done.stderr.decode())

    def test_ordinary_programs_have_no_arena(self):
        for program in (["sh", "-c", "kill -ABRT $$"],
                        [sys.executable, "-c", "import os, json, decimal; os.abort()"]):
            with self.subTest(program[0]):
                core, _ = self.take_core(*program)
                self.assertIn("none of the runtimes", self.error("info", core))
                self.assertIn("no newmars heap", self.error("info", core, "-r", "newmars"))

    def test_the_samples_are_what_the_program_writes(self):
        need("zstd")
        program = self.compile("tests/programs/newmars.c")
        for name, variations, root in (("newmars", [], "frame2.slot0"),
                                       ("newmars-copied", ["copied"], "result")):
            sample = SOURCE / "dumps" / "samples" / f"{name}.core.zst"
            self.assertEqual(subprocess.check_output(["zstd", "-dc", sample]),
                             subprocess.check_output([program, "sample", *variations]))
            done = self.call("print", sample, root)
            self.assertEqual((done.stdout.decode(), done.stderr), (RESULT + "\n", b""))
