"""The `heapscope` command in real gdb."""
import os
import re
import struct
import subprocess

from harness import DATA, PROGRAM, SOURCE, Case, need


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
        self.assertRegex(output, r"\+8  0x0{15}2  head +2\n")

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

    def test_the_bits_of_a_union_and_of_a_double(self):
        self.program = self.compile(self.write("boxes.c", """
            union value { double number; unsigned long bits; } boxed = {2.5};
            union value copy(void) { return boxed; }
            int main(void) { return 0; }"""))
        expressions = ("boxed", "boxed.number", "copy()", "2.5")
        output = self.gdb("set heapscope-options -r newmars", "start",
                          *(f"heapscope {each}" for each in expressions))
        bits = struct.unpack("<Q", struct.pack("<d", 2.5))[0]
        self.assertEqual(re.findall(r"(?m)^(0x\w{16})  ", output), [f"{bits:#x}"] * 4, output)

    def test_it_has_the_executable_that_gdb_has(self):
        """The description needs the symbol `vm`, and the core names a file that is gone."""
        self.program = self.compile("docs/tutorial/pebble.c")
        core, _ = self.take_core(self.program)
        self.program = self.program.rename(self.folder / "moved")
        self.write("my vm.json", (DATA / "descriptions/pebble.json").read_bytes())
        output = self.gdb("set heapscope-options -r 'my vm.json'", "heapscope vm.stack[0]",
                          core=[core])
        self.assertIn('\n"width"\n', output)
        self.assertNotIn("heapscope: ", output)

    def test_warnings_are_shown_once(self):
        output = self.live("set heapscope-options --root 1000000000000010", "heapscope list")
        self.assertEqual(output.count("heapscope: warning: 1000000000000010"), 1, output)
        self.assertIn("\n[2 1 0]\n", output)
