"""Hostile heap text stays text, and no damage crashes a command."""
import base64
import json
import subprocess
import unicodedata
from xml.etree import ElementTree

from cores import Arena, core, segments_of
from harness import DATA, Case, need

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
