"""ELF cores as people have them: truncated, huge, or no cores at all."""
import gzip
import json
import struct
import subprocess

from cores import Arena, Segment, core, host_arguments, segments_of
from harness import DATA, PROGRAM, Case, need


class CoreCase(Case):
    arena = Arena()

    def printed(self, data, *options):
        """The arena's one root, and the warnings."""
        done = self.call("print", self.write("dump", data), *options)
        return done.stdout.decode().strip(), done.stderr.decode()


class Truncated(CoreCase):
    def test_in_the_middle_of_an_object(self):
        whole = self.arena.core()
        lost = self.arena.cells[1] + 16
        cut = whole[:len(whole) - self.arena.size + lost - self.arena.base]
        text, warnings = self.printed(cut, hex(6 << 61 | self.arena.cells[0] >> 3))
        self.assertEqual(text, "[3 0]")
        self.assertIn(f"it has {len(cut)} of {len(whole)} bytes", warnings)
        self.assertIn("not saved", self.printed(cut)[0])
        self.assertEqual(self.json("explain", "dump", lost)["place"], "not saved")
        self.assertEqual(self.json("explain", "dump", lost - 8)["fields"], {"value": "2"})

    def test_in_the_middle_of_the_notes(self):
        text, warnings = self.printed(self.arena.core(notes_last=True)[:-100])
        self.assertEqual(text, self.arena.text)
        self.assertIn("notes", warnings)
        self.assertRegex(self.error("info", self.write("dump", self.arena.core()[:300])),
                         "(?s)truncated.*no memory")

    def test_at_any_length(self):
        whole = Arena(size=128).core()
        for length in [*range(4, len(whole) - 128, 61), *range(len(whole) - 128, len(whole), 12)]:
            done = self.call("export", self.write("dump", whole[:length]), status=(0, 2))
            self.assertIn(b"truncated", done.stderr, length)

    def test_bytes_past_the_file_size_are_not_zeros(self):
        arena = self.arena
        data = core([arena.record(), Segment(arena.base, arena.used[:-24], arena.size)])
        text, warning = self.printed(data)
        self.assertEqual(text, f"<not saved {arena.cells[2]:#x}>")
        self.assertIn("MADV_DONTDUMP", warning)
        self.assertEqual(self.json("explain", "dump", arena.cells[2])["place"], "not saved")
        self.assertEqual(self.json("explain", "dump", arena.base + arena.size)["place"], "unmapped")


class Segments(CoreCase):
    def test_more_than_65535(self):
        crowd = [Segment(0x10000000 + 0x2000 * i, bytes(8)) for i in range(66000)]
        data = core(crowd + self.arena.segments())
        self.assertEqual(self.printed(data), (self.arena.text, ""))
        # Their number is in the last 64 bytes.
        for lost in (20, 100):
            self.assertEqual(self.printed(data[:-lost])[0], self.arena.text)

    def test_an_arena_split_within_a_word_and_out_of_order(self):
        image, base = self.arena.image, self.arena.base
        pieces = [Segment(base + start, image[start:end])
                  for start, end in ((60, 2048), (2048, 4096), (0, 60))]
        self.assertEqual(self.printed(core([*pieces, self.arena.record()])), (self.arena.text, ""))
        self.assertEqual(segments_of(self.snapshot("dump")), [Segment(base, image)])

    def test_several_arenas(self):
        other = Arena((7, 8), base=0x7e1000000000)
        data = core([*self.arena.segments(), other.record(0x500000010000), other.segments()[1]])
        text, warnings = self.printed(data)
        self.assertEqual(text, self.arena.text)
        self.assertRegex(warnings, f"2 arenas.*{other.base:#x}.*--set arena=")
        self.assertEqual(self.printed(data, "--set", f"arena={other.base:#x}"), (other.text, ""))

    def test_a_simulated_heap_is_found_in_a_core(self):
        for runtime in ("candy-v1", "candy-v2", "mellow"):
            with self.subTest(runtime):
                made = self.json("export", DATA / "snapshots" / f"{runtime}.sim")
                found = self.snapshot(self.write("dump", core(segments_of(made))))
                self.assertEqual(found["runtime"], runtime)
                self.assertEqual([each["address"] for each in found["objects"]],
                                 [each["address"] for each in made["objects"]])


class Real(CoreCase):
    def test_whole_and_truncated(self):
        program = self.compile("tests/programs/host.c", "-pthread")
        path, _ = self.take_core(program, *host_arguments(self, self.arena.segments()))
        whole = path.read_bytes()
        self.assertEqual(self.printed(whole), (self.arena.text, ""))
        for length in (len(whole) - 100, len(whole) - 4000, whole.find(self.arena.used) + 200):
            self.assertEqual(self.printed(whole[:length])[0], self.arena.text)

    def test_a_program_with_no_runtime_of_ours(self):
        path, _ = self.take_core(self.compile("tests/programs/host.c", "-pthread"))
        self.assertIn("this process has none of the runtimes", self.error("info", path))
        self.assertIn("no newmars heap", self.error("info", path, "-r", "newmars"))

    def test_what_became_of_the_executable(self):
        need("strip")
        program = self.compile("tests/programs/mellow.c", "-Wl,--build-id")
        (self.folder / "link").symlink_to(program)
        path, _ = self.take_core(self.folder / "link")
        original = program.read_bytes()

        def look(*options):
            done = self.call("export", path, *options)
            types = {each.get("type") for each in json.loads(done.stdout)["objects"]}
            return "Note" in types, done.stderr.decode()

        self.assertTrue(look()[0])
        self.assertTrue(look("--symbols", "link")[0])
        subprocess.run(["strip", program], check=True)
        self.assertRegex(str(look()), "False.*is stripped.*--symbols")
        program.write_bytes(self.compile("tests/programs/host.c", "-pthread").read_bytes())
        self.assertRegex(str(look()), "False.*build id.*--symbols")
        self.assertIn("does not match", self.error("info", path, "--symbols", program))
        program.unlink()
        self.assertRegex(str(look()), "False.*moved or deleted.*--symbols")

        (self.folder / "away").mkdir()
        path = path.rename(self.folder / "away" / "core")
        self.write("away/mellow", original)
        self.assertTrue(look()[0])


class Mistakes(CoreCase):
    def test_each_is_named(self):
        def elf(identity, kind):
            return (b"\x7fELF" + identity).ljust(16, b"\0") + kind + bytes(100)

        for data, name in (
                (b"", "is empty"),
                (elf(b"\1\1\1", b"\4\0"), "damaged ELF header"),
                (elf(b"\2\2\1", b"\0\4"), "big-endian core"),
                (elf(b"\2\1\1", b"\1\0"), "an object file"),
                (elf(b"\2\1\1", b"\4\0"), "damaged ELF header"),
                (struct.pack("<8I", 0xfeedfacf, 0x100000c, 0, 4, 0, 0, 0, 0), "Mach-O"),
                (b"MDMP\x93\xa7" + bytes(26), "minidump"),
                (gzip.compress(b"7z\xbc\xaf\x27\x1c" + bytes(250)), "7-Zip archive"),
                (gzip.compress(b""), "is empty"),
                (b"Dear diary,\n", "is text"),
                (b'{"name": "left-pad"}', "no Heapscope snapshot"),
                (self.random.randbytes(4096), "none of the runtimes")):
            with self.subTest(name):
                self.assertIn(name, self.error("info", self.write("dump", data)))
        for path, name in ((PROGRAM, "an executable"), (self.folder, "a folder"),
                           ("./absent", "No such file"), ("/dev/null", "a device")):
            self.assertIn(name, self.error("info", path))

    def test_the_core_given_for_the_executable(self):
        path = self.write("dump", self.arena.core())
        self.assertIn("not an executable", self.error("info", path, "--symbols", path))
        self.assertIn("leave --base out", self.error("info", path, "--base", "0x1000"))
