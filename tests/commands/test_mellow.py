"""Mellow through the commands: words, layouts, scripts, and real cores of a small program."""
import json
import subprocess

from harness import SOURCE, Case, need

NOTE = "struct Note { id: int; title: string; }\n"


def events(trace, name):
    return [event["address"] for event in trace if event["event"] == name]


class Words(Case):
    def test_header_readings(self):
        fields = self.json("decode", "-r", "mellow", "--header", "0xc000000000030001")[0]["fields"]
        self.assertEqual({key: int(value) for key, value in fields.items()},
                         {"mark": 1, "environment": 1, "length": 0x30001, "variant_tag": 1,
                          "contains": 1, "mutex_index": 3})

    def test_a_script_may_lay_a_declaration_out_as_source_does(self):
        script = ("runtime mellow\nstruct Pair {\n  left: int;\n\n  right: string;\n} // done\n"
                  "variant Way {\n  Up,\n  Down\n}\nx = (Pair{left = 1}, Down)\n")
        self.assertEqual(self.text("print", "-", stdin=script),
                         "(Pair{left = 1, right = null}, Down)\n")
        self.assertIn("input:5:", self.error("sim", stdin=script.replace("right:", "right")))
        self.assertIn("'}'", self.error("sim", stdin="runtime mellow\nstruct Open {\nx = 1\n"))

    def test_a_type_filters_objects_however_it_is_spelt(self):
        script = self.write("two.sim", f"runtime mellow\n{NOTE}a = (1, 'c')\nb = chan(2)")
        for spelling, types in (("(int,char)", ["(int, char)"]), ("chan!int", ["chan!(int)"]),
                                ("Note", [])):
            listed = self.json("objects", script, "--kind", spelling)
            self.assertEqual([each["type"] for each in listed], types)
        self.assertIn("no kind 'Nope'", self.error("objects", script, "--kind", "Nope"))

    def test_layout_agrees_with_a_c_compiler(self):
        """The document's rule for structs is C's."""
        kinds = {"char": "char", "bool": "char", "short": "short", "int": "int", "float": "float",
                 "long": "long", "double": "double", "string": "void *", "[]int": "void *"}
        structs = [self.random.choices(list(kinds), k=self.random.randint(1, 8)) for _ in range(40)]
        mellow, c, prints = "", "#include <stddef.h>\n#include <stdio.h>\n", ""
        for number, members in enumerate(structs):
            mellow += f"struct S{number} {{"
            mellow += "".join(f" m{i}: {kind};" for i, kind in enumerate(members)) + " }\n"
            c += f"struct S{number} {{"
            c += "".join(f" {kinds[kind]} m{i};" for i, kind in enumerate(members)) + " };\n"
            prints += "".join(f'printf("%zu ", 16 + offsetof(struct S{number}, m{i}));'
                              for i in range(len(members)))
            prints += f'printf("%zu\\n", 16 + sizeof(struct S{number}));\n'
        program = self.compile(self.write("sizes.c", f"{c}int main(void) {{ {prints} }}"))
        expected = [list(map(int, line.split()))
                    for line in subprocess.check_output(program).splitlines()]
        layouts = self.json("layout", "-r", "mellow", "--types", self.write("s.mlo", mellow))
        self.assertEqual([[field["offset"] for field in each["fields"]] + [each["size"]]
                          for each in layouts], expected)

    def test_channel_layouts(self):
        for type_, size in {"chan!char": 17, "chan!int": 20, "chan!string": 24}.items():
            self.assertEqual(self.json("layout", "-r", "mellow", type_)[0]["size"], size)

    def test_sets_and_maps_have_no_layout(self):
        for type_ in ("<>int", "[string]int"):
            self.assertIn("no layout yet", self.error(
                "layout", "-r", "mellow", "--types", self.write("n.mlo", NOTE), type_))


class Scripts(Case):
    def demo(self, name):
        return next((SOURCE / "inspector" / "demos").glob(f"*-mellow-{name}.sim"))

    def test_sentences_own_up_to_the_faults(self):
        trace = self.trace(self.demo("null-gap").read_text())
        lost = [event for event in trace if event["event"] == "free" and event["reachable"]]
        spared = [event for event in trace if event["event"] == "spare"]
        self.assertEqual((len(lost), len(spared), len(events(trace, "null-gap"))), (1, 1, 1))
        self.assertIn("still reachable", lost[0]["text"])
        self.assertIn("although it is dead", spared[0]["text"])

    def test_demos_free_what_they_say(self):
        for name, freed in {"tree": [2], "cycle": [2], "stale-slot": [0, 3], "channel": [2],
                            "closure": [0, 3]}.items():
            with self.subTest(name):
                trace = self.trace(self.demo(name).read_text())
                self.assertEqual([each["freed"] for each in trace if each["event"] == "clear"],
                                 freed)
                self.assertLessEqual(max(len(event["text"]) for event in trace), 150)

    def test_a_snapshot_carries_on_from_any_step(self):
        script = self.demo("null-gap").read_text()
        whole = self.trace(script)
        first = next(event["step"] for event in whole if event["event"] == "collect")
        for stop in range(first, len(whole)):
            self.call("sim", self.demo("null-gap"), "--stop", stop, "-o", "part.json")
            rest = self.trace("", "--from", "part.json")
            self.assertEqual([event["text"] for event in rest],
                             [event["text"] for event in whole[stop:]])


class Cores(Case):
    def dump(self, *arguments, flags=("-fPIE", "-pie")):
        self.program = self.compile("tests/programs/mellow.c", *flags)
        self.core, output = self.take_core(self.program, *arguments)
        self.at = dict(line.split()[1:] for line in output.splitlines() if line.startswith("at "))
        self.types = ("--types", self.write("note.mlo", NOTE))

    def assert_typed(self, *options):
        snapshot = self.snapshot(self.core, *self.types, *options)
        self.assertEqual(snapshot["dialect"], "2019-09")
        expected = dict.fromkeys(self.at, "string")
        expected.update(row="[]string", note="Note", function="func(int): int")
        self.assertEqual({each["address"]: each["type"] for each in snapshot["objects"]},
                         {self.at[name]: type_ for name, type_ in expected.items()})
        self.assertEqual([each["address"] for each in snapshot["objects"] if not each["reachable"]],
                         [self.at["litter"]])
        self.assertEqual([each["state"] for each in snapshot["threads"]], ["running", "suspended"])
        for name, text in {"note": 'Note{id = 7, title = "title"}', "function": "&twice"}.items():
            self.assertEqual(self.text("print", "reopened.json", self.at[name]).strip(), text)

    def test_symbols_from_the_executable_or_its_listing(self):
        need("nm")
        for flags in (("-fPIE", "-pie"), ("-fno-PIE", "-no-pie")):
            with self.subTest(flags):
                self.dump(flags=flags)
                self.assert_typed()
                moved = self.program.rename(self.folder / "moved")
                self.assert_typed("--symbols", moved)
                listing = self.write("moved.nm", subprocess.check_output(["nm", moved]))
                self.assert_typed("--symbols", listing)

    def test_another_build_is_reported(self):
        self.dump(flags=("-Wl,--build-id",))
        rebuilt = self.compile("tests/programs/mellow.c", "-Wl,--build-id", "-O1")
        done = self.call("objects", self.core, "--symbols", rebuilt, status=(0, 2))
        self.assertIn("build id", done.stderr.decode())
        self.assertNotIn("Note", done.stdout.decode())

    def test_without_symbols_or_declarations(self):
        self.dump()
        done = self.call("print", self.core, self.at["note"])
        self.assertEqual(done.stdout.decode().strip(), 'Note?(0x7, "title")')
        self.assertIn("--types", done.stderr.decode())

        self.program.unlink()
        done = self.call("export", self.core)
        self.assertIn("--symbols", done.stderr.decode())
        objects = {each["address"]: each for each in json.loads(done.stdout)["objects"]}
        self.assertEqual(set(objects), set(self.at.values()))
        self.assertEqual(objects[self.at["row"]]["refs"], [self.at["before"], self.at["after"]])
        self.assertEqual(objects[self.at["title"]]["value"], '"title"')

    def findings(self, status):
        found = self.json("check", self.core, *self.types, status=status)["findings"]
        return [(each["code"], each["severity"], each["address"]) for each in found]

    def test_a_gap_is_a_warning_until_the_collector_runs(self):
        self.dump()
        self.assertEqual(self.findings(0), [("would-free-live", "warning", self.at["after"])])
        self.dump("sweep")
        self.assertEqual(self.findings(1), [("would-free-live", "error", self.at["after"])])

    def test_stale_mark(self):
        self.dump("stale")
        self.assertEqual(self.findings(1)[0], ("stale-mark", "error", self.at["other"]))

    def collect(self, *options):
        trace = self.trace("collect", "--from", self.core, *self.types, *options)
        names = {address: name for name, address in self.at.items()}
        return [[names[address] for address in events(trace, kind)] for kind in ("mark", "free")]

    def test_a_stopped_collection_is_finished(self):
        self.dump("sweep")
        self.assertEqual(self.collect(), [[], ["litter", "after"]])
        self.assertEqual(self.collect("-r", "mellow:spec")[1], ["litter"])
        self.assertIn("`collect` first",
                      self.error("sim", "--from", self.core, "-e", 'x = "new"', status=1))
        self.dump("marking")
        self.assertEqual(self.collect(),
                         [["function", "note", "title", "row", "before"], ["litter", "after"]])

    def test_a_script_goes_on_from_a_core(self):
        self.dump()
        script = f'n = @{self.at["note"]}\nn.title = "renamed"\ndrop {self.at["row"]}\ncollect\n'
        trace = self.trace(script, "--from", self.core, *self.types, "-r", "mellow:spec",
                           "-o", "after.json")
        self.assertEqual(set(events(trace, "free")),
                         {self.at[name] for name in ("litter", "row", "before", "after", "title")})
        self.assertEqual(self.text("print", "after.json", "n").strip(),
                         'Note{id = 7, title = "renamed"}')
        self.assertEqual(self.json("check", "after.json")["findings"], [])

    def test_a_given_root_is_dropped_after_another_statement(self):
        self.dump()
        roots = self.write("roots", f"mine {self.at['note']} Note\n")
        trace = self.trace('other = "text"\ndrop mine\ncollect\n', "--from", self.core,
                           *self.types, "-r", "mellow:spec", "--roots", roots)
        self.assertIn(self.at["note"], events(trace, "free"))
