"""Where a program stopped, on each processor, held to what gdb says of the same core."""
import struct
import subprocess

import cores
from cells import CELLS, LIST, CellsCase, EmulatedCase, on_x86
from harness import missing

CALLS = ["store", "descend", "descend", "descend", "stop", "run", "main"]


class Backtraces(CellsCase):
    def test_as_gdb_has_them(self):
        for flags in (["-O0"], ["-O2"], ["-O2", "-gdwarf-4", "-no-pie"], ["-O1", "-gsplit-dwarf"],
                      ["-O1", "-static"], ["-O1", "-fno-asynchronous-unwind-tables"]):
            with self.subTest(flags):
                program = self.build(*flags)
                self.dump(program, "threads")
                self.assertEqual(self.stacks(), self.gdb_stacks(program))
                for thread in self.info()["program"]["threads"]:
                    self.assertNotIn("incomplete", thread)

    def test_awkward_moments(self):
        host = self.build_library("-O1")
        self.dump(host, "wild")
        self.assertEqual(self.stacks(), self.gdb_stacks(host))
        self.tool("gdb", "-nx", "-batch", "-ex", "handle SIGSEGV nostop pass", "-ex", "run", "-ex",
                  f"gcore {self.core}", "--args", host, "handled")
        self.assertEqual(self.info()["program"]["signal"], {"number": 6, "name": "SIGABRT"})
        self.assertEqual(self.stacks(), self.gdb_stacks(host))

    def test_the_signal_and_the_command(self):
        program = self.build()
        self.dump(program, "plain")
        told = self.info()["program"]
        self.assertEqual(told["signal"], {"number": 11, "name": "SIGSEGV", "address": "0x10"})
        self.assertEqual(told["command"], f"{program} plain")
        self.assertRegex(self.ask("info").stdout.decode(), "stopped by +SIGSEGV at 0x10\n")

    def test_a_recursion_is_folded(self):
        self.dump(self.build(), "deep")
        shown = self.ask("info").stdout.decode()
        self.assertRegex(shown, r"#2 +descend .*\n +the frame above, 1022 more times\n.*goes on")

    def test_a_missing_file_is_named_as_the_obstacle(self):
        self.dump(self.build("-O2"))
        (self.folder / "vm").unlink()
        self.describe(roots=[], heap=[])
        [thread] = self.info()["program"]["threads"]
        self.assertIn("vm has been moved or deleted", thread["incomplete"])


@on_x86
class I386(CellsCase):
    compiler, word_size = ["cc", "-m32"], 4

    def setUp(self):
        super().setUp()
        if subprocess.run([*self.compiler, "-o", self.folder / "probe", CELLS, "-pthread"],
                          capture_output=True).returncode:
            missing("gcc's support for i386")

    def test_a_core(self):
        host = self.build_library("-O1")
        self.dump(host, "threads")
        self.assertEqual(self.value("root"), LIST)
        self.assertEqual(self.info()["program"]["processor"], "i386")
        self.assertEqual(self.stacks(), self.gdb_stacks(host))
        self.assertIn("word_size", self.error("info", self.core))

    def test_a_live_process_with_thread_local_roots(self):
        for build in (self.build, self.build_library):
            command = [build("-DSTORAGE=_Thread_local"), "wait"]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
                try:
                    child.stdout.readline()
                    self.core = f"--pid={child.pid}"
                    self.assertEqual(self.value("root"), LIST)
                    self.assertEqual(self.info()["reachable_objects"], 4)
                finally:
                    child.kill()


class Emulated:
    def functions(self):
        [stack] = self.stacks().values()
        return [name for name, _ in stack]

    def check(self, program, *options):
        self.dump(program, "constant")
        options = ("--sysroot", self.sysroot, *options)
        self.assertEqual(self.value("root", *options), "cell(cell(40, 41), cell(8, 9))")
        self.assertIn(b"0 errors and 0 warnings in 2 ", self.ask("check", *options).stdout)
        self.snapshot(self.core, "-r", "cells.json", *options)
        self.assertIn("cell(cell(40, 41), ", self.text("print", "reopened.json"))

    def test_an_executable(self):
        self.check(self.build("-O1"))
        self.assertEqual(self.functions(), CALLS)

    def test_as_gdb_has_it(self):
        """gdb cannot place a position-independent executable in such a core."""
        program = self.build("-O1", "-no-pie")
        self.check(program)
        self.assertEqual(self.stacks(), self.gdb_stacks(program, "gdb-multiarch", self.sysroot))

    def test_a_static_one_that_the_core_cannot_vouch_for(self):
        self.check(self.build("-O1", "-static"), "--symbols", "vm")
        self.assertIn(b"nothing to compare", self.ask("print", "root").stderr)

    def test_a_library(self):
        self.dump(self.build_library("-O1"), "constant")
        self.assertEqual(self.value("root"), "cell(cell(40, 41), cell(8, 9))")
        self.build("-DLIBRARY", "-shared", "-fPIC", "-O0", "-Wl,-z,now", name="libcells.so")
        self.assertIn("libcells.so is another build", self.refusal("info"))


@on_x86
class AArch64(Emulated, EmulatedCase):
    compiler, emulator = ["aarch64-linux-gnu-gcc"], "qemu-aarch64"
    sysroot = "/usr/aarch64-linux-gnu"

    def test_pages_of_64_kib(self):
        self.emulator_options = ("-p", "65536")
        self.check(self.build("-O1", "-static"), "--symbols", "vm")

    def test_signed_return_addresses(self):
        self.dump(self.build("-O1", "-mbranch-protection=pac-ret"))
        self.assertEqual(self.functions(), CALLS)

    def test_a_root_in_each_register(self):
        self.dump(self.build("-static"))
        root = int(self.info()["roots"][0]["word"], 16)
        self.describe(roots=[], scan_threads=True)
        core = self.core.read_bytes()
        registers = core.index(b"\1\0\0\0CORE\0") + 12 + 112
        for number in range(31):
            words = [root * (each == number) for each in range(32)]
            self.core.write_bytes(core[:registers] + struct.pack("<32Q", *words)
                                  + core[registers + 256:])
            self.assertEqual(self.info()["reachable_objects"], 2, f"x{number}")


@on_x86
class Arm(Emulated, EmulatedCase):
    compiler, emulator, word_size = ["arm-linux-gnueabihf-gcc"], "qemu-arm", 4
    sysroot = "/usr/arm-linux-gnueabihf"


class Unknown(CellsCase):
    def test_it_is_named_and_its_memory_is_read(self):
        core = bytearray(cores.Arena().core())
        struct.pack_into("<H", core, 18, 243)
        done = self.call("info", self.write("core", core))
        self.assertRegex(done.stderr.decode(), r"RISC-V \(64-bit\), whose registers are not known")
        self.assertIn(b"newmars", done.stdout)
