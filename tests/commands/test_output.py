"""An output is whole or absent, spares every input, and is no more readable than its dump."""
import json
import os
import resource
import shutil
import signal
import struct
import subprocess
import unittest

from cores import Arena
from harness import DATA, PROGRAM, Case

NOBODY = 65534
as_root = unittest.skipUnless(os.geteuid() == 0, "only root can make another user's file")


class Output(Case):
    def setUp(self):
        super().setUp()
        self.core = self.write("core", Arena(range(20000), size=1 << 19).core())
        self.old = self.write("out.json", "the old one")

    def assert_untouched(self):
        self.assertEqual(self.old.read_text(), "the old one")
        self.assertEqual(sorted(os.listdir(self.folder)), ["core", "out.json"])

    def is_writing(self, process):
        try:
            with os.scandir(f"/proc/{process.pid}/fd") as descriptors:
                return any(each.stat().st_nlink == 0 and each.stat().st_size
                           for each in descriptors if int(each.name) > 2)
        except OSError:
            return False

    def test_ctrl_c(self):
        for _ in range(20):
            self.old.write_text("the old one")
            with subprocess.Popen([PROGRAM, "export", self.core, "-o", self.old]) as process:
                while process.poll() is None and not self.is_writing(process):
                    pass
                process.send_signal(signal.SIGINT)
            if self.old.stat().st_size < 100:
                self.assertEqual(process.returncode, -signal.SIGINT)
                return self.assert_untouched()
            self.assertEqual(len(json.loads(self.old.read_text())["objects"]), 20000)
        self.fail("no export was caught half written")

    def test_a_full_disk(self):
        for form in ("json", "heapsnapshot", "dot", "jam", "sqlite"):
            message = self.error(
                "export", self.core, "--to", form, "-o", self.old,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
            self.assertRegex(message, "out.json: File too large; make room")
            self.assert_untouched()
        with open("/dev/full", "wb") as full:
            for command in ("export", "info"):
                done = subprocess.run([PROGRAM, command, self.core], stdout=full,
                                      stderr=subprocess.PIPE)
                self.assertEqual(done.returncode, 2)
                self.assertIn(b"No space left", done.stderr)

    def test_a_failed_export_leaves_the_old_file(self):
        self.error("export", self.core, "--to", "jam", "--root", 1, "--root", 2, "-o", self.old)
        self.assertIn("check the path", self.error("export", self.core, "-o", "absent/out.json"))
        self.assert_untouched()

    def test_a_link_and_a_mode_are_kept(self):
        self.old.chmod(0o600)
        (self.folder / "link").symlink_to(self.old)
        self.call("export", self.core, "-o", "link")
        self.assertEqual(json.loads(self.old.read_text())["runtime"], "newmars")
        self.assertEqual(self.old.stat().st_mode & 0o777, 0o600)

    def test_no_input_is_overwritten(self):
        (self.folder / "soft").symlink_to(self.core)
        os.link(self.core, self.folder / "hard")
        for command in (["export", "core", "-o", "./core"], ["export", "core", "-o", "soft"],
                        ["export", "core", "-o", "hard"], ["sim", "--from", "core", "-o", "core"],
                        ["sim", "out.json", "-o", "out.json"],
                        *(["export", "core", option, "out.json", "-o", "out.json"]
                          for option in ("--roots", "--types", "--symbols", "-r"))):
            self.assertIn("is an input", self.error(*command))
        with self.core.open() as stdin:
            done = subprocess.run([PROGRAM, "export", "-", "-o", self.core], stdin=stdin,
                                  capture_output=True)
        self.assertIn(b"is an input", done.stderr)

    def test_a_closed_pipe_ends_quietly(self):
        for command in (["export"], ["objects", "--limit", "0"]):
            # Python has SIGPIPE ignored, and so do many who would start us.
            with subprocess.Popen([PROGRAM, *command, self.core], stdout=subprocess.PIPE,
                                  stderr=subprocess.PIPE, restore_signals=False) as process:
                process.stdout.readline()
                process.stdout.close()
                self.assertEqual(process.stderr.read(), b"")
            self.assertEqual(process.returncode, -signal.SIGPIPE)


class FoundInputs(Case):
    def test_the_executable_and_a_description_that_a_script_names(self):
        program = self.compile("docs/tutorial/pebble.c")
        core, _ = self.take_core(program)
        description = self.write("vm.json", (DATA / "descriptions/pebble.json").read_text())
        before = program.read_bytes(), description.read_bytes()
        self.assertIn("is an input", self.error("export", core, "-r", description, "-o", program))
        self.assertIn("is an input", self.error("sim", "--from", core, "-e", "runtime vm.json",
                                                "-o", description))
        self.assertEqual((program.read_bytes(), description.read_bytes()), before)

    def test_standard_output_that_leads_to_the_dump(self):
        core = self.write("core", Arena().core())
        for options in ([], ["-o", "/dev/stdout"]):
            with core.open("ab") as appended:
                done = subprocess.run([PROGRAM, "export", core, *options], stdout=appended,
                                      stderr=subprocess.PIPE)
            self.assertIn(b"is an input", done.stderr)
        self.assertEqual(core.read_bytes(), Arena().core())

    def test_a_dump_that_changes_while_it_is_read(self):
        core = self.write("core", Arena(range(20000), size=1 << 19).core())
        for command in ("export", "objects"):
            # The output is more than a pipe holds, so the program waits for us.
            with subprocess.Popen([PROGRAM, command, core], stdout=subprocess.PIPE,
                                  stderr=subprocess.PIPE) as process:
                process.stdout.read(1)
                with core.open("ab") as appended:
                    appended.write(b"\0")
                self.assertIn(b"changed while it was being read", process.communicate()[1])
            self.assertEqual(process.returncode, 2)


class Destinations(Case):
    def setUp(self):
        super().setUp()
        self.core = self.write("core", Arena().core())
        self.snapshot_text = self.text("export", "core")

    def test_a_descriptor_is_written_where_it_stands(self):
        for name, redirection in (("/dev/stdout", ">&3"), ("/dev/stderr", "2>&3"),
                                  ("/dev/fd/3", ""), ("/proc/self/fd/3", "")):
            for opening in (">", ">>"):
                self.write("log", "")
                subprocess.run(["sh", "-c", f'exec 3{opening}log; echo before >&3; '
                                f'"$0" export core -o {name} {redirection}; echo after >&3',
                                PROGRAM], cwd=self.folder, check=True)
                self.assertEqual((self.folder / "log").read_text(),
                                 f"before\n{self.snapshot_text}after\n")

    def test_a_snapshot_on_standard_output_stands_alone(self):
        self.assertEqual(self.text("sim", "--from", "core", "-o", "/dev/stdout"),
                         self.snapshot_text)

    def test_a_fifo(self):
        fifo = self.folder / "fifo"
        os.mkfifo(fifo)
        with subprocess.Popen([PROGRAM, "export", self.core, "-o", fifo]):
            self.assertEqual(fifo.read_text(), self.snapshot_text)
        self.assertTrue(fifo.is_fifo())

    def test_links_to_a_file_that_is_not_there_yet(self):
        (self.folder / "deep").mkdir()
        (self.folder / "first").symlink_to("deep/second")
        (self.folder / "deep/second").symlink_to("heap.json")
        self.call("export", "core", "-o", "first")
        self.assertEqual((self.folder / "deep/heap.json").read_text(), self.snapshot_text)
        self.assertEqual(os.readlink(self.folder / "first"), "deep/second")
        (self.folder / "loop").symlink_to("loop")
        self.assertIn("symbolic links", self.error("export", "core", "-o", "loop"))


class Readers(Case):
    def setUp(self):
        super().setUp()
        self.core, self.out = self.write("core", Arena().core()), self.folder / "out"

    def mode_after(self, *command, umask=0o022, **options):
        self.call(*(command or ("export", "core")), "-o", "out", umask=umask, **options)
        return self.out.stat().st_mode & 0o777

    def test_a_new_file(self):
        for dump, umask, expected in ((0o600, 0, 0o600), (0o400, 0o022, 0o600),
                                      (0o640, 0o022, 0o640), (0o604, 0o022, 0o600),
                                      (0o755, 0o022, 0o644), (0o644, 0o077, 0o600)):
            self.core.chmod(dump)
            self.out.unlink(missing_ok=True)
            self.assertEqual(self.mode_after(umask=umask), expected, oct(dump))

    def test_every_command_and_format_over_an_open_file(self):
        self.core.chmod(0o600)
        for command in (*(("export", "core", "--to", form)
                          for form in ("json", "heapsnapshot", "dot", "jam", "sqlite")),
                        ("sim", "--from", "core")):
            self.write("out", "old").chmod(0o666)
            self.assertEqual(self.mode_after(*command), 0o600, command)

    def test_what_comes_from_a_pipe_is_private(self):
        self.assertEqual(self.mode_after("export", "-", stdin=self.core.read_bytes()), 0o600)

    def test_an_access_list_is_not_taken_for_the_group(self):
        # As acl(5) has it: the owner, one named user, the group, the mask and the others.
        entries = ((1, 6, -1), (2, 4, NOBODY), (4, 0, -1), (16, 4, -1), (32, 0, -1))
        try:
            os.setxattr(self.core, "system.posix_acl_access", struct.pack("<I", 2)
                        + b"".join(struct.pack("<HHi", *entry) for entry in entries))
        except OSError:
            self.skipTest("this file system has no access lists")
        self.assertEqual(self.core.stat().st_mode & 0o777, 0o640)
        self.assertEqual(self.mode_after(), 0o600)

    @as_root
    def test_the_group_is_the_dumps_or_gets_nothing(self):
        os.chown(self.core, -1, NOBODY)
        self.core.chmod(0o640)
        self.assertEqual((self.mode_after(), self.out.stat().st_gid), (0o640, NOBODY))
        os.chown(self.out, -1, 1)
        self.assertEqual((self.mode_after(), self.out.stat().st_gid), (0o600, 1))

    @as_root
    def test_a_replaced_file_keeps_its_owner(self):
        self.core.chmod(0o644)
        os.chown(self.write("out", "old"), NOBODY, 1)
        self.out.chmod(0o660)
        self.assertEqual(self.mode_after(), 0o660)
        self.assertEqual((self.out.stat().st_uid, self.out.stat().st_gid), (NOBODY, 1))

    @as_root
    def test_also_when_another_user_replaces_it(self):
        self.folder.chmod(0o777)
        self.core.chmod(0o644)
        self.write("out", "old" * 9999).chmod(0o666)
        command = [shutil.copy(PROGRAM, self.folder), "export", self.core, "-o", self.out]
        subprocess.run(command, user=NOBODY, group=NOBODY, check=True)
        self.assertEqual((self.out.stat().st_uid, self.out.read_text()),
                         (0, self.text("export", "core")))

        os.chown(self.core, NOBODY, NOBODY)
        self.core.chmod(0o600)
        self.out.write_text("old")
        done = subprocess.run(command, user=NOBODY, group=NOBODY, capture_output=True)
        self.assertIn(b"more people can read it", done.stderr)
        self.assertEqual(self.out.read_text(), "old")
