"""Dumps as they travel: piped, compressed, in archives and in crash reports."""
import base64
import gzip
import os
import resource
import struct
import subprocess
import zipfile

from cores import Arena, Segment, core
from harness import PROGRAM, Case, need

PACKERS = {"zstd": ["zstd"], "xz": ["xz", "-0"], "gzip": ["gzip"], "lz4": ["lz4"],
           "lz4 as systemd has it": ["lz4", "-BD", "-B5"], "bzip2": ["bzip2", "-1"]}


def packed(command, data):
    need(command[0])
    return subprocess.run([*command, "-c"], input=data, capture_output=True, check=True).stdout


class CoreCase(Case):
    arena = Arena()

    def printed(self, data, *options):
        """The arena's one root, and the warnings."""
        done = self.call("print", self.write("dump", data), *options)
        return done.stdout.decode().strip(), done.stderr.decode()

    def noisy_core(self, size=1 << 20):
        """The arena, followed by bytes that do not compress."""
        return core([*self.arena.segments(), Segment(0x7e1000000000, self.random.randbytes(size))])


class Compressed(CoreCase):
    def test_known_by_content(self):
        data = self.noisy_core()
        for name, command in PACKERS.items():
            with self.subTest(name):
                path = self.write("core.txt", packed(command, data))
                self.assertEqual(self.text("print", path).strip(), self.arena.text)
                self.assertEqual(self.json("info", path)["source"], f"ELF core, {command[0]}")
        self.assertEqual(self.text("print", self.write("plain.zst", data)).strip(), self.arena.text)

    def test_from_a_pipe(self):
        for data in (self.arena.core(), packed(["zstd"], self.arena.core())):
            for name in ("-", "/dev/stdin"):
                self.assertEqual(self.text("print", name, stdin=data).strip(), self.arena.text)

    def test_several_streams_in_one_file(self):
        data = self.arena.core()
        for name, command in PACKERS.items():
            with self.subTest(name):
                self.assertEqual(
                    self.printed(packed(command, data[:700]) + packed(command, data[700:])),
                    (self.arena.text, ""))

    def test_cut_short(self):
        data = self.noisy_core(6 << 20)
        for name, command in PACKERS.items():
            with self.subTest(name):
                whole = packed(command, data)
                text, warnings = self.printed(whole[:len(whole) * 9 // 10])
                self.assertEqual(text, self.arena.text)
                self.assertIn(f"its {command[0]} stream ends", warnings)
                self.assertIn(f"of {len(data)} bytes", warnings)
                self.assertIn("truncated", self.error("info", self.write("stub", whole[:30])))

    def test_a_flipped_bit_is_never_believed(self):
        data = self.noisy_core()
        for name, command in PACKERS.items():
            with self.subTest(name):
                damaged = bytearray(packed(command, data))
                damaged[len(damaged) // 2] ^= 4
                self.assertIn("damaged", self.error("info", self.write("dump", damaged)))

    def test_a_window_too_long_for_the_library(self):
        path = self.write("dump", packed(["zstd", "--long=30"], self.arena.core()))
        self.assertIn("unpack it first", self.error("info", path))

    def test_unpacked_sparsely_to_a_file_that_no_exit_leaves_behind(self):
        room = self.folder / "room"
        room.mkdir()
        arena = Arena(size=64 << 20)
        with subprocess.Popen([PROGRAM, "info", "-"], stdin=subprocess.PIPE,
                              env=dict(os.environ, TMPDIR=str(room))) as process:
            process.stdin.write(arena.core())
            process.stdin.flush()
            descriptors = f"/proc/{process.pid}/fd/"
            spools = [os.stat(descriptors + name) for name in os.listdir(descriptors)
                      if os.readlink(descriptors + name).startswith(str(room))]
            process.kill()
        self.assertEqual(len(spools), 1)
        self.assertLess(spools[0].st_blocks * 512, 1 << 20)
        self.assertEqual(list(room.iterdir()), [])

    def test_no_room_to_unpack(self):
        path = self.write("dump", packed(["gzip"], self.noisy_core()))
        full = self.error("info", path, preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_FSIZE, (1 << 16, 1 << 16)))
        self.assertRegex(full, "temporary file.*File too large.*TMPDIR")
        self.assertRegex(self.error("info", path, env=dict(os.environ, TMPDIR="/nowhere")),
                         "/nowhere.*TMPDIR")


class Checksums(CoreCase):
    def test_any_level_of_bzip2(self):
        for level in range(1, 10):
            self.assertEqual(self.printed(packed(["bzip2", f"-{level}"], self.arena.core())),
                             (self.arena.text, ""))

    def test_any_skippable_frame(self):
        for number in range(16):
            frame = struct.pack("<II", 0x184d2a50 + number, number) + b"x" * number
            data = packed([("zstd", "lz4")[number % 2]], self.arena.core())
            self.assertEqual(self.printed(frame * 2 + data + frame), (self.arena.text, ""))

    def test_gzip_with_padding(self):
        data = self.arena.core()
        for count in (1, 3, 8, 512):
            padding = bytes(count)
            for whole in (gzip.compress(data) + padding,
                          gzip.compress(data[:99]) + padding + gzip.compress(data[99:])):
                self.assertEqual(self.printed(whole), (self.arena.text, ""))

    def test_damaged_gzip_whatever_follows_it_or_wraps_it(self):
        stored = gzip.compress(self.arena.core(), 0)
        damaged = stored.replace(self.arena.used, self.arena.used[:-16] + b"\7" * 16)
        for data in (damaged + bytes(512), damaged + b"junk", damaged + gzip.compress(b""),
                     damaged + gzip.compress(b"more"), gzip.compress(b"") + damaged,
                     packed(["zstd"], damaged), gzip.compress(damaged),
                     stored[:-4] + struct.pack("<I", 5)):
            self.assertIn("checksum does not match", self.error("info", self.write("dump", data)))

    def test_a_second_stream_with_a_damaged_start_is_not_dropped_in_silence(self):
        for name, command in PACKERS.items():
            with self.subTest(name):
                data = packed(command, self.arena.core()) + b"X" + packed(command, b"more")[1:]
                done = self.call("print", self.write("dump", data), status=(0, 2))
                self.assertIn(b"damaged", done.stderr)

    def test_packed_over_and_over(self):
        data = self.arena.core()
        for _ in range(9):
            data = gzip.compress(data)
        self.assertIn("more than 8 times", self.error("info", self.write("dump", data)))


class Archives(CoreCase):
    def setUp(self):
        super().setUp()
        need("tar", "zip")
        self.write("core.1", self.arena.core())
        self.write("notes.txt", "it crashed")
        self.write("serf", PROGRAM.read_bytes()[:4096])

    def run_here(self, *command):
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def assert_opens(self, name, source):
        self.assertEqual(self.printed((self.folder / name).read_bytes()), (self.arena.text, ""))
        self.assertEqual(self.json("info", name)["source"], source)

    def test_the_one_core_among_other_files(self):
        files = ("notes.txt", "serf", "core.1")
        for form in ("gnu", "posix", "ustar"):
            self.run_here("tar", f"--format={form}", "-cf", "a.tar", *files)
            self.assert_opens("a.tar", "ELF core, tar")
        self.run_here("tar", "-czf", "a.tgz", *files)
        self.assert_opens("a.tgz", "ELF core, tar, gzip")
        self.run_here("zip", "a.zip", *files)
        self.assert_opens("a.zip", "ELF core, zip")

    def test_a_core_that_is_compressed_itself(self):
        for command in PACKERS.values():
            self.write("core.z", packed(command, self.arena.core()))
            self.run_here("tar", "-cf", "a.tar", "core.z", "notes.txt")
            self.assert_opens("a.tar", f"ELF core, {command[0]}, tar")

    def test_a_sparse_core_stays_sparse(self):
        arena = Arena(size=1 << 20)
        with open(self.folder / "core.1", "wb") as sparse:
            sparse.write(arena.core().rstrip(b"\0"))
            sparse.truncate(len(arena.core()))
        self.run_here("tar", "--sparse", "-cf", "a.tar", "core.1")
        self.assertLess((self.folder / "a.tar").stat().st_size, 1 << 16)
        self.assert_opens("a.tar", "ELF core, tar")

    def test_the_only_file_need_not_be_a_core(self):
        with zipfile.ZipFile(self.folder / "a.zip", "w") as archive:
            archive.writestr("heap.json", self.text("export", "core.1"))
            archive.writestr("__MACOSX/._heap.json", "Finder's")
        self.assert_opens("a.zip", "snapshot, zip")

    def test_a_choice_is_left_to_the_user(self):
        self.write("core.2", self.arena.core())
        self.run_here("tar", "-cf", "two.tar", "core.1", "notes.txt", "core.2")
        self.assertIn("2 cores (core.1, core.2); take out", self.error("info", "two.tar"))
        self.run_here("zip", "none.zip", "notes.txt", "serf")
        self.assertIn("no core among its 2 files (notes.txt, serf)", self.error("info", "none.zip"))

    def test_damage_and_a_cut(self):
        self.write("core.1", self.noisy_core())
        self.run_here("zip", "-0", "a.zip", "core.1")
        whole = bytearray((self.folder / "a.zip").read_bytes())
        whole[len(whole) // 2] ^= 1
        self.assertIn("damaged", self.error("info", self.write("a.zip", whole)))
        self.run_here("tar", "-cf", "a.tar", "core.1")
        text, warnings = self.printed((self.folder / "a.tar").read_bytes()[:1 << 19])
        self.assertEqual(text, self.arena.text)
        self.assertIn("its tar stream ends", warnings)
        self.run_here("zip", "-P", "secret", "locked.zip", "core.1")
        self.assertIn("unpack it first", self.error("info", "locked.zip"))

    def test_an_apport_report(self):
        head = b"ProblemType: Crash\nProcMaps:\n CoreDump: base64\n 00400000-00402000 r-xp\n"
        for command in ("gzip", "zstd"):
            stream = packed([command], self.arena.core())
            lines = b"".join(b" " + base64.b64encode(stream[at:at + 10]) + b"\n"
                             for at in range(0, len(stream), 10))
            report = head + b"CoreDump: base64\n" + lines + b"Signal: 6\n"
            for text in (report, report.replace(b"\n", b"\r\n")):
                self.write("a.crash", text)
                self.assert_opens("a.crash", f"ELF core, {command}, Apport report")
        self.assertIn("no CoreDump", self.error("info", self.write("a.crash", head)))
