"""Builds tests/programs/cells.c in the ways that runtimes are built, and takes cores of it."""
import json
import os
import re
import resource
import subprocess
import unittest

from harness import SOURCE, Case, need

CELLS = SOURCE / "tests" / "programs" / "cells.c"
LIST = "cell(7, cell(8, 9))"
on_x86 = unittest.skipUnless(os.uname().machine == "x86_64", "this needs an x86-64 machine")


def description(word_size=8):
    top = 8 * word_size - 1
    return {
        "format": "heapscope-description", "version": 1, "name": "cells", "word_size": word_size,
        "words": [
            {"name": "int", "mask": 1, "tag": 1,
             "fields": [{"name": "value", "bits": [1, top], "as": "signed"}]},
            {"name": "ref", "mask": 1, "tag": 0,
             "fields": [{"name": "address", "bits": [1, top], "shift": 1, "as": "pointer"}]}],
        "header": {"parts": [{"name": "next", "as": "address"}]},
        "objects": [{"name": "cell", "mask": 255, "tag": 1,
                     "parts": [{"name": "head"}, {"name": "tail"}]}],
        "roots": [{"name": "root", "at": "root"}],
        "heap": [{"first": f"u{top + 1}[all_cells]", "next": "next"}]}


class CellsCase(Case):
    compiler = ["cc"]
    word_size = 8

    def setUp(self):
        super().setUp()
        self.describe()

    def describe(self, **changes):
        self.write("cells.json", json.dumps({**description(self.word_size), **changes}))

    def tool(self, *command):
        need(command[0])
        done = subprocess.run([str(each) for each in command], cwd=self.folder, text=True,
                              capture_output=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def build(self, *flags, name="vm"):
        self.tool(*self.compiler, "-g", "-Wl,--build-id", "-o", name, CELLS, "-pthread", *flags)
        return self.folder / name

    def build_library(self, *flags, plugin=False):
        """Builds libcells.so with these flags, and returns the program that uses it."""
        self.build("-DLIBRARY", "-shared", "-fPIC", *flags, name="libcells.so")
        linked = ["-DPLUGIN", "-ldl"] if plugin else ["-L.", "-lcells", f"-Wl,-rpath,{self.folder}"]
        return self.build("-DHOST", *linked, name="host")

    def dump(self, program, *arguments):
        self.core = self.take_core(program, *arguments)[0]

    def ask(self, command, *arguments, **options):
        return self.call(command, self.core, "-r", "cells.json", *arguments, **options)

    def value(self, *arguments):
        """What `print` shows, which must come without a warning."""
        done = self.ask("print", *arguments)
        self.assertEqual(done.stderr, b"")
        return done.stdout.decode().strip().removeprefix("root = ")

    def refusal(self, command, *arguments):
        return self.ask(command, *arguments, status=2).stderr.decode()

    def info(self, *arguments):
        return json.loads(self.ask("info", "--json", *arguments).stdout)

    def module(self, name, *arguments):
        [found] = [each for each in self.info(*arguments)["program"]["modules"]
                   if each["path"].endswith(name)]
        return found

    def stacks(self, *arguments):
        """By thread id, the function and the line of each frame that lies in cells.c."""
        return {thread["id"]: [(frame["function"], frame["line"]) for frame in thread["frames"]
                               if frame.get("file", "").endswith("cells.c")]
                for thread in self.info(*arguments)["program"]["threads"]}

    def gdb_stacks(self, program, gdb="gdb", sysroot="/"):
        shown = self.tool(gdb, "-nx", "-batch", "-iex", f"set sysroot {sysroot}", "-iex",
                          "set debuginfod enabled off", "-ex", "thread apply all bt", program,
                          self.core)
        parts = re.split(r"^Thread \d+ .*LWP (\d+).*$", shown, flags=re.M)[1:]
        pattern = r"^#\d+ +(?:0x\w+ in )?(\w+) \(.* at \S*cells\.c:(\d+)$"
        stacks = {int(lwp): [(name, int(line)) for name, line in re.findall(pattern, text, re.M)]
                  for lwp, text in zip(parts[::2], parts[1::2])}
        self.assertTrue(stacks and all(stacks.values()), shown)
        return stacks


def emulated_core(folder, *command):
    """Runs a program under QEMU until it aborts, and returns its core and what it printed."""
    need(command[0])
    most = resource.getrlimit(resource.RLIMIT_CORE)[1]
    most = 1 << 28 if most == resource.RLIM_INFINITY else most

    def allow_core():
        resource.setrlimit(resource.RLIMIT_CORE, (most, most))
        with open("/proc/self/coredump_filter", "w") as kinds:
            kinds.write("0")  # keeps the emulator's own core small

    done = subprocess.run(command, cwd=folder, capture_output=True, preexec_fn=allow_core)
    [written] = folder.glob("qemu_*.core")
    return written.rename(folder / "emulated.core"), done.stdout


class EmulatedCase(CellsCase):
    """For another processor. QEMU writes a core with no list of files and no first pages."""

    def dump(self, program, *arguments):
        self.core, _ = emulated_core(self.folder, self.emulator, "-L", self.sysroot,
                                     *self.emulator_options, program, *arguments)

    emulator_options = ()
