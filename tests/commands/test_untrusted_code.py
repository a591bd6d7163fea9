"""What becomes of code that leaves the heap alone: tests/programs/unruly.c."""
import json
import platform
import re
import shutil
import subprocess

from cells import emulated_core, on_x86
from harness import SOURCE, Case, need, need_emulator

setUpModule = need_emulator

DESCRIPTION = {
    "format": "heapscope-description", "version": 1, "name": "unruly",
    "objects": [{"name": "cell", "parts": [{"name": "next", "as": "pointer", "object": "cell"}]}],
    "roots": [{"name": "root", "at": "root", "as": "pointer", "object": "cell"}],
}


class Unruly:
    def run_code(self, statement, *options, status=0):
        return self.trace(statement, "--from", self.core, "-r", "vm.json", *self.options, *options,
                          status=status)

    def result(self, statement):
        return int(self.run_code(statement)[-1]["value"], 16)

    def end_of(self, statement, *options):
        last = self.run_code(statement, *options, "-o", "left.json", status=1)[-1]
        self.assertEqual(self.json("info", "left.json")["objects"], 1)
        return last["event"], last["text"], [each.get("function") for each in last["backtrace"]]

    def test_no_system_call_reaches_the_host(self):
        event, text, stack = self.end_of("call create_file")
        self.assertEqual((event, stack[-1]), ("outside", "create_file"))
        self.assertIn("openat", text)
        self.assertFalse((self.folder / "created").exists())

    def test_each_bad_end_is_an_event_with_a_backtrace(self):
        for statement, expected, reason in (
                ("call read_at 0x1230", "crash", "read 0x1230, which is not mapped"),
                ("call jump_to 0", "crash", "jumped to 0x0"),
                ("call jump_to &cell", "crash", "which is no code"),
                ("call wait_for_lock", "wait", "waits for another thread"),
                ("call count_for_ever", "budget", "after 5000 instructions")):
            with self.subTest(statement):
                event, text, stack = self.end_of(statement, "--set", "budget=5000")
                self.assertEqual((event, stack[-1]), (expected, statement.split()[1]))
                self.assertIn(reason, text)

    def test_the_stack_grows(self):
        self.assertEqual(self.result("call descend 40000"), 40000)

    def test_memory_is_served(self):
        self.assertEqual(self.result("call use_memory 3000000"), 3000000)

    def test_clocks_are_fixed(self):
        self.assertEqual(self.result("call nanoseconds"), self.result("call nanoseconds"))

    def test_what_is_printed_is_an_event(self):
        events = self.run_code("call greet 7")
        output, = (each for each in events if each["event"] == "output")
        self.assertEqual((output["output"], output["function"]), ("\x1b[2J7 2.65\n", "greet"))
        shown = self.text("sim", "--from", self.core, "-r", "vm.json", *self.options, "--verbose",
                          "-e", "call greet 7")
        self.assertNotIn("\x1b", shown)


class Native(Unruly, Case):
    options = ()

    def setUp(self):
        super().setUp()
        need("cc")
        self.write("vm.json", json.dumps(DESCRIPTION))
        self.program = self.compile("tests/programs/unruly.c", "-lm", "-Wl,-z,lazy")
        self.core, _ = self.take_core(self.program)

    def test_avx_is_never_run(self):
        if platform.machine() == "x86_64":
            event, text, _ = self.end_of("call use_avx")
            self.assertEqual(event, "unsupported")
            self.assertRegex(text, "an AVX instruction .*(vpxor|c5 e9 ef)")

    def test_a_malformed_instruction_is_a_crash_of_the_program_alone(self):
        if platform.machine() == "x86_64":
            self.assertEqual(self.run_code("call jump_far 0")[-1]["event"], "return")
            for statement in "call jump_far 1", "call lock_a_comparison":
                event, text, _ = self.end_of(statement)
                self.assertEqual((event, "is no code" in text), ("crash", True))

    def test_code_that_is_missing(self):
        """A core has only the pages of code that were written to, and none of a library's."""
        listing = subprocess.check_output(["ldd", self.program], text=True)
        library = self.folder / "libm.so.6"
        shutil.copy(re.search(r"/\S+/libm.so.6", listing)[0], library)
        self.core, _ = self.take_core(self.compile("tests/programs/unruly.c", "-lm", "-Wl,-z,now",
                                                   f"-Wl,-rpath,{self.folder}"))
        library.unlink()
        event, text, _ = self.end_of("call greet 7")
        self.assertEqual(event, "missing")
        self.assertIn("needs the code at", text)


@on_x86
class AArch64(Unruly, Case):
    options = ("--sysroot", "/usr/aarch64-linux-gnu", "--symbols", "vm")

    def setUp(self):
        super().setUp()
        need("aarch64-linux-gnu-gcc")
        self.write("vm.json", json.dumps(DESCRIPTION))
        subprocess.run(["aarch64-linux-gnu-gcc", "-g", "-o", "vm",
                        SOURCE / "tests/programs/unruly.c", "-lm"], cwd=self.folder, check=True)
        self.core, _ = emulated_core(self.folder, "qemu-aarch64", "-L", self.options[1], "./vm")
