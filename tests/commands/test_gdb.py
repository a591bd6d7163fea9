"""The `heapscope` command in real gdb."""
import os
import subprocess

from harness import PROGRAM, SOURCE, Case, need


class Gdb(Case):
    def setUp(self):
        super().setUp()
        need("gdb")
        self.program = self.compile("tests/programs/grower.c")
        self.write("lines", "\n\n")

    def gdb(self, *commands, core=()):
        script = SOURCE / "inspector" / "share" / "heapscope.gdb"
        options = [word for each in (f"source {script}", *commands) for word in ("-ex", each)]
        return subprocess.run(
            ["gdb", "-nx", "-batch", *options, self.program, *core], cwd=self.folder, timeout=300,
            env={**os.environ, "HEAPSCOPE": str(PROGRAM)}, encoding="utf-8",
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout

    def live(self, *commands):
        return self.gdb("break grown", "run <lines", "continue", *commands)

    def test_a_word_of_a_live_program_with_what_it_points_to(self):
        output = self.live("heapscope list", "continue", "heapscope list.raw", "heapscope 40 + 2",
                           "delete", "continue")
        self.assertRegex(output, r"(?m)^0xc000[0-9a-f]{12}  cell\n  11000000 ")
        self.assertRegex(output, r"(?ms)^\[2 1 0\]$.*^\[3 2 1 0\]$.*^42$.*exited normally")
        self.assertRegex(output, r"\+8  0{15}2  head +2\n")

    def test_a_word_of_a_core(self):
        self.live("gcore taken")
        self.assertIn("\n[2 1 0]\n", self.gdb("heapscope stack.start[2]", core=["taken"]))

    def test_mistakes_are_explained(self):
        self.assertIn("run the program first", self.gdb("heapscope 1"))
        output = self.live("heapscope", "heapscope stack", "set heapscope-options -r newmurs",
                           "heapscope list", "set heapscope-program ./absent", "heapscope list")
        for message in ("give an expression", "stack has 40 bytes", "did you mean 'newmars'",
                        "cannot run ./absent"):
            self.assertIn(message, output)
