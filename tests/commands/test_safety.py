"""Hostile heap text stays text, output is whole or absent, and no damage crashes a command."""
import base64
import json
import os
import resource
import signal
import subprocess
import unicodedata
from xml.etree import ElementTree

from cores import Arena, core, segments_of
from harness import DATA, PROGRAM, Case, need

HOSTILE = "\x1b]0;title\x07\x1b[2J\r\n\x00\x9b\u202e\"\\N<&>漢字"
SPELLED = "".join(f"\\u{ord(each):04x}" for each in HOSTILE)
SCRIPTS = {
    "newmars": f"it = ['{SPELLED}\\xff' 1]",
    "candy-v2": f'it = ("{SPELLED}", 1)',
    "mellow": f'it = ("{SPELLED}\\xff", 1)',
    "btype": f'it = ("{SPELLED}", 1)',
}


class HeapText(Case):
    def heaps(self):
        for runtime, statement in SCRIPTS.items():
            yield self.write(f"{runtime}.sim", f"runtime {runtime}\narena 4096\n{statement}\n")

    def assert_harmless(self, output):
        self.assertNotRegex(output.decode(), "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e]")

    def test_reports(self):
        for path in self.heaps():
            first = self.json("export", path)["objects"][0]["address"]
            for command in (["print", path], ["objects", path], ["top", path], ["sim", path, "-v"],
                            ["explain", path, first], ["why", path, first]):
                done = self.call(*command)
                self.assert_harmless(done.stdout + done.stderr)

    def test_json_has_the_very_bytes(self):
        path = self.write("text.sim", f"runtime candy-v2\n{SCRIPTS['candy-v2']}")
        self.assert_harmless(self.call("export", path).stdout)
        text = self.snapshot(path)["objects"][0]
        self.assertEqual(text["value"], HOSTILE)
        self.assertEqual(base64.b64decode(text["value_base64"]), HOSTILE.encode())

        made = core(segments_of(self.json("export", DATA / "snapshots" / "candy-v2.sim")))
        broken = self.write("core", made.replace("héap".encode(), b"h\xff\xc3ap"))
        self.assertIn(base64.b64encode(b"h\xff\xc3ap").decode(), self.text("export", broken))

    def test_graphviz_draws_it_as_text(self):
        need("dot")
        for path in self.heaps():
            source = self.call("export", path, "--to", "dot").stdout
            self.assert_harmless(source)
            drawn = subprocess.run(["dot", "-Tsvg"], input=source, capture_output=True, check=True)
            self.assertRegex("".join(ElementTree.fromstring(drawn.stdout).itertext()),
                             r"\]0;title|0x[0-9a-f]{8}")

    def test_names_from_files_are_escaped_and_aligned(self):
        arena = Arena()
        names = ("plain", "漢字", "e\u0301", "\x1b[2J")
        roots = self.write("roots", "".join(f"{name} {arena.root:#x}\n" for name in names))
        output = self.call("info", self.write("core", arena.core()), "--roots", roots).stdout
        self.assert_harmless(output)
        starts = [sum(0 if unicodedata.combining(each)
                      else 1 + (unicodedata.east_asian_width(each) == "W")
                      for each in line.split(hex(arena.root))[0])
                  for line in output.decode().splitlines() if hex(arena.root) in line]
        self.assertEqual(starts, [starts[0]] * len(names))

    def test_messages(self):
        self.assert_harmless(self.call("info", "./\x1b[2J", status=2).stderr)
        self.assert_harmless(self.call("sim", "-r", "mellow", "-e", "\x1b[2J", status=2).stderr)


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
        for form in ("json", "heapsnapshot", "dot", "jam"):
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


class Damage(Case):
    def test_every_report_on_damaged_heaps(self):
        for script in sorted((DATA / "snapshots").glob("*.sim")):
            snapshot = self.json("export", script)
            for piece in snapshot["memory"]:
                data = bytearray(base64.b64decode(piece["base64"]))
                used = [at for at, byte in enumerate(data) if byte]
                for at in self.random.sample(used, len(used) // 16):
                    data[at] ^= 1 << self.random.randrange(8)
                piece["base64"] = base64.b64encode(data).decode()
            path = self.write("damaged.json", json.dumps(snapshot))
            address = snapshot["objects"][-1]["address"]
            for command in (["info"], ["objects"], ["print"], ["check"], ["top"], ["why", address],
                            ["explain", address], ["diff", script]):
                with self.subTest(script=script.name, command=command[0]):
                    self.call(command[0], path, *command[1:], status=(0, 1, 2))
