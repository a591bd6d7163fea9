"""The limits of docs/limits.md. Every run here has a cap on its memory and its processor time."""
import gzip
import json
import os
import resource
import struct
import subprocess

from cores import Arena, Segment, core, words
from harness import DATA, PROGRAM, Case

MOST_MEMORY, MOST_SECONDS = 512 << 20, 20


class Limits(Case):
    def capped(self, *arguments, status=2):
        """All that a run says. ASan cannot start under `ulimit -v`, so its peak is looked at."""
        with subprocess.Popen(
                [PROGRAM, *map(str, arguments)], cwd=self.folder, stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                env=dict(os.environ, ASAN_OPTIONS="exitcode=99:quarantine_size_mb=16:"
                                                  f"hard_rss_limit_mb={MOST_MEMORY >> 20}"),
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS,) * 2)
        ) as process:
            said = process.stdout.read().decode()
            _, outcome, usage = os.wait4(process.pid, 0)
        self.assertEqual(os.waitstatus_to_exitcode(outcome), status, said[:2000])
        self.assertLess(usage.ru_maxrss << 10, MOST_MEMORY)
        return said

    def script(self, runtime, *lines, status=2):
        path = self.write("limit.sim", "\n".join((f"runtime {runtime}", *lines)))
        return self.capped("sim", path, status=status)

    def test_values_nest_to_any_depth(self):
        depth = 50000
        self.assertIn("Finished", self.script(
            "newmars", "arena 4M", f"deep = {'[' * depth}1{' 2]' * depth}", status=0))
        self.assertIn("Finished", self.script(
            "candy-v2", "arena 4M", f"deep = {'(' * depth}1{',)' * depth}", "drop deep", status=0))

    def test_types_nest_64_deep(self):
        self.capped("layout", "-r", "mellow", "(" * 60 + "int" + ", int)" * 60, status=0)
        self.assertIn("64 deep", self.capped("layout", "-r", "mellow", "[]" * 50000 + "int"))
        self.assertIn("64 deep", self.capped("layout", "-r", "btype", "array<" * 10000))
        self.assertIn("64 deep", self.script("mellow", f"deep = {'[' * 50000}1{']' * 50000}"))

    def test_members(self):
        members = "".join(f"m{number}: int; " for number in range(4097))
        self.assertIn("4096 members", self.script("mellow", f"struct Wide {{ {members}}}"))

    def test_json_nests_1000_deep(self):
        deep = self.write("deep.json", '{"format": ' + "[" * 10**6 + "]" * 10**6 + "}")
        self.assertIn("1000 deep", self.capped("info", deep))
        self.assertIn("1000 deep", self.capped("decode", "-r", deep, 0))

    def test_expressions_nest_32_deep(self):
        description = json.loads((DATA / "descriptions/pebble.json").read_text())
        for nested in ("(" * 10**5, "u64[" * 10**5):
            description["base"] = nested
            self.assertIn("32 deep", self.capped(
                "decode", "-r", self.write("deep.json", json.dumps(description)), 0))

    def test_a_line(self):
        self.assertIn("longer than 64.0 MiB", self.script("newmars", "x = " + "1" * (64 << 20)))

    def test_an_arena(self):
        for runtime in ("newmars", "candy-v1", "mellow"):
            self.assertIn("1.0 TiB", self.script(runtime, "arena 2T"))
            self.assertIn("Finished", self.script(runtime, "arena 1T", "x = 1", status=0))
        self.assertIn("2.0 GiB", self.script("btype", "arena 4G"))

    def test_a_value_larger_than_the_arena(self):
        self.assertIn("Out of room", self.script("btype", "x = new array<int>(50000000)", status=1))
        self.assertIn("Out of room", self.script("newmars", "push 100000000000", status=1))

    def test_a_terabyte_that_was_not_saved(self):
        arena = Arena(size=1 << 40)
        path = self.write("core", core([arena.record(), Segment(arena.base, arena.used, 1 << 40)]))
        for command in ("print", "check", "top", "export"):
            self.capped(command, path, status=0)
        self.assertIn(arena.text, self.capped("info", path, status=0))

    def test_a_terabyte_of_frame_that_was_not_saved(self):
        arena = Arena(size=1 << 40)
        arena.top = arena.base + (1 << 39)
        path = self.write("core", core([arena.record(), Segment(arena.base, arena.used, 1 << 40)]))
        self.assertIn(arena.text, self.capped("info", path, status=0))

    def test_a_sparse_image(self):
        with self.write("image", b"\1").open("r+b") as image:
            image.truncate(64 << 30)
        self.assertIn("none of the runtimes", self.capped("info", "image"))

    def test_unpacked_size(self):
        bomb = self.write("bomb", gzip.compress(bytes(16 << 20)) * 640)
        self.assertRegex(self.capped("info", bomb, "--max-unpacked", "64M"),
                         "limit of 64.0 MiB.*--max-unpacked")

    def test_repeats_in_a_paste(self):
        paste = "00000000  {0}  |.|\n*\n{1:08x}\n"
        for byte, end, limit in (("01", 1 << 30, "256.0 MiB"), ("00", 1 << 50, "8.0 TiB")):
            self.assertIn(limit, self.capped("info", self.write("paste", paste.format(byte, end))))

    def test_the_memory_that_a_snapshot_asks_for(self):
        snapshot = json.loads((DATA / "snapshots" / "newmars.json").read_text())
        snapshot["regions"][0]["size"] = 1 << 50
        self.assertIn("8.0 TiB", self.capped("info", self.write("vast", json.dumps(snapshot))))

    def test_top_does_not_read_a_huge_atom_that_has_no_twin(self):
        """Reading its 4 GiB, which are a hole in the file, would bring them all into memory."""
        length, arena = 4 << 30, Arena([], size=(4 << 30) + 4096)
        arena.top += 16 + length
        start = words(arena.base + arena.size, 0, 4 << 61 | arena.base + 24 >> 3, 0, length // 8, 1)
        data = bytearray(core([arena.record(), Segment(arena.base, start, arena.size)]))
        struct.pack_into("<Q", data, 64 + 2 * 56 + 32, arena.size)  # the last p_filesz
        with self.write("core", data).open("r+b") as file:
            file.seek(len(data) - len(start) + 32 + length)
            file.write(words(1))
            file.truncate(len(data) - len(start) + arena.size)
        self.assertIn("4.0 GiB", self.capped("top", "core", status=0))

    def test_a_lack_of_memory_within_gmp_is_an_error(self):
        def limit(size):
            return lambda: resource.setrlimit(resource.RLIMIT_AS, (size << 20,) * 2)

        if subprocess.run([PROGRAM, "--version"], capture_output=True,
                          preexec_fn=limit(1000)).returncode:
            self.skipTest("a sanitizer's build cannot start under `ulimit -v`")
        outcomes = set()
        for runtime in ("candy-v2", "newmars"):
            path = self.write("big.sim", f"runtime {runtime}\narena 2M\nx = {'7' * 2000000}")
            for size in range(40, 120, 2):
                done = self.call("print", path, "--full", status=(0, 2, 127),
                                 preexec_fn=limit(size))
                outcomes.add((done.returncode, b"out of memory" in done.stderr))
        self.assertLessEqual({(0, False), (2, True)}, outcomes)
