"""BType against heap images and layouts that the real compilers made."""
import itertools
import json
import subprocess

from harness import Case, corpus, load, need

DIALECTS = {"feb": "btype:2015-02", "mar": "btype:2015-03", "master": "btype:2017-02"}
HEADER = 8


def printed(value):
    """A scalar of the corpus's JSON in the notation."""
    return json.dumps(value)


class Layouts(Case):
    def setUp(self):
        super().setUp()
        self.declarations = load(corpus("btype") / "layouts.json")["declarations"]
        self.types = self.write("all.bt", "\n".join(
            each["declaration"] for each in self.declarations if each["kind"] == "object"))

    def layouts(self, runtime, dialect):
        """Yields each declaration that the compiler can express, with our layout and its own."""
        known = [each for each in self.declarations if each["layouts"][dialect]]
        found = self.json("layout", "-r", runtime, "--types", self.types,
                          *(each["name"] for each in known))
        self.assertEqual(len(found), len(known))
        for declaration, layout in zip(known, found):
            offsets = {field["name"]: field["offset"] - HEADER for field in layout["fields"]}
            ours = {"size": layout["size"] - HEADER,
                    "offsets": [offsets[member["name"]] for member in declaration["members"]]}
            yield declaration, ours, declaration["layouts"][dialect]

    def test_each_compiler(self):
        for dialect, runtime in DIALECTS.items():
            for declaration, ours, real in self.layouts(runtime, dialect):
                self.assertEqual(ours, real, f"{dialect} {declaration['name']}")

    def test_the_document_agrees_with_february_where_that_follows_it(self):
        for declaration, ours, real in self.layouts("btype", "feb"):
            self.assertEqual(
                (ours["offsets"] == real["offsets"], ours["size"] == real["size"]),
                (declaration["feb_offsets_follow_spec"], declaration["feb_size_follows_spec"]),
                declaration["name"])


class Images(Case):
    def images(self, clean=None):
        """Yields each image's facts and the arguments that open it with its roots."""
        need("zstd")
        paths = sorted(corpus("btype").glob("*.expected.json"))
        self.assertTrue(paths)
        for path in paths:
            expected, name = load(path), path.name.removesuffix(".expected.json")
            if clean in (None, expected["clean"]):
                expected["name"] = name
                yield expected, self.arguments(path.with_name(name), expected)

    def arguments(self, stem, expected):
        image = self.write("image.bin", subprocess.check_output(["zstd", "-dc", f"{stem}.bin.zst"]))
        source = stem.with_name(f"{stem.name}.types.bt").read_text()
        roots = [f"{root['name']} {root['word']} {root['type']}" for root in expected["roots"]]
        # The compiler makes the closures' contexts, so the source does not declare them.
        for made in (each for each in expected["types"] if "$" in each["name"]):
            members = "".join(f"{field['type']}:{field['name']};" for field in made["fields"])
            source += f"object {made['name']} {{ {members} }}\n"
            roots += [f"context{each['address']} {each['address']} {made['name']}"
                      for each in expected["objects"] if each["type"] == made["name"]]
        return (image, "-r", DIALECTS[expected["dialect"]], "--types", self.write("t.bt", source),
                "--roots", self.write("roots", "\n".join(roots)))

    def test_objects_are_exactly_the_allocations_and_snapshots_reopen(self):
        for expected, arguments in self.images():
            with self.subTest(expected["name"]):
                found = self.snapshot(*arguments)["objects"]
                self.assertEqual([each["address"] for each in found],
                                 [each["address"] for each in expected["objects"]])
                for ours, real in zip(found, expected["objects"]):
                    self.assertEqual(ours.get("refcount"), real["refcount"])
                    self.assertEqual(ours["reachable"], real["reachable"])
                    self.assertEqual(ours["kind"], real["kind"] if real["reachable"] else "untyped")
                    if real["reachable"]:
                        self.assertEqual((ours["type"], ours["size"]), (real["type"], real["size"]))
                    if real["reachable"] and real["intact"]:
                        self.assertCountEqual(ours["refs"], real["refs"])

    def test_counts_need_no_roots(self):
        for expected, arguments in self.images():
            with self.subTest(expected["name"]):
                found = self.snapshot(*arguments[:3])["objects"]
                self.assertEqual([(each["address"], each.get("refcount")) for each in found],
                                 [(each["address"], each["refcount"])
                                  for each in expected["objects"]])
                self.call("check", *arguments[:3], status=(0,) if expected["clean"] else (0, 1))

    def test_geometry_is_detected(self):
        for expected, arguments in self.images():
            with self.subTest(expected["name"]):
                facts = self.json("info", *arguments[:3])
                for key in ("allocator", "heap_size", "min_block", "buddy_space"):
                    self.assertEqual(facts.get(key), expected.get(key), key)
                message = self.error("info", arguments[0])
                self.assertIn(f"{expected['allocator']} allocator", message)
                self.assertIn(f"-r {DIALECTS[expected['dialect']]}", message)

    def test_an_image_cut_short_has_its_first_objects_and_no_error(self):
        for expected, arguments in self.images(clean=True):
            addresses = [int(each["address"], 16) for each in expected["objects"]]
            whole = arguments[0].read_bytes()
            for cut in (addresses[-1], 1 << addresses[-1].bit_length()):
                with self.subTest(expected["name"], cut=cut):
                    short = (self.write("short.bin", whole[:cut]), *arguments[1:3])
                    self.call("check", *short)
                    found = [int(each["address"], 16)
                             for each in json.loads(self.text("export", *short))["objects"]]
                    self.assertEqual([each for each in found if each < cut],
                                     [each for each in addresses if each < cut])

    def test_a_cut_anywhere_adds_no_finding_but_what_was_not_saved(self):
        def findings(*arguments):
            done = self.call("check", *arguments, "--json", "--limit", 0, status=(0, 2))
            return {(each["code"], each["address"])
                    for each in json.loads(done.stdout or '{"findings": []}')["findings"]}

        for expected, arguments in self.images(clean=True):
            whole, usual = arguments[0].read_bytes(), findings(*arguments)
            told = ("--set", f"heap_size={expected['heap_size']}")
            starts = [int(each["address"], 16) for each in expected["objects"]]
            cuts = [*(1 << bits for bits in range(9, 18)),
                    *(self.random.choice(starts) + self.random.randrange(24) for _ in range(8))]
            for cut, options in itertools.product(cuts, ((), told)):
                short = self.write("short.bin", whole[:cut])
                with self.subTest(expected["name"], cut=cut, options=options):
                    added = findings(short, *arguments[1:], *options) - usual
                    self.assertLessEqual({code for code, _ in added}, {"not-saved"})

    def test_clean_images_print_their_roots_and_have_no_error(self):
        for expected, arguments in self.images(clean=True):
            with self.subTest(expected["name"]):
                for root in expected["roots"]:
                    self.assertEqual(self.text("print", *arguments, root["name"], "--full"),
                                     root["printed"] + "\n")
                findings = self.json("check", *arguments)["findings"]
                self.assertEqual(
                    {each["address"] for each in findings if each["code"] == "leak"},
                    {each["address"] for each in expected["objects"] if not each["reachable"]})
                self.assertLessEqual({each["code"] for each in findings},
                                     {"leak", "refcount-high", "refcount-low"})

    def test_damaged_images_show_their_bytes_and_check_finds_the_damage(self):
        for expected, arguments in self.images(clean=False):
            with self.subTest(expected["name"]):
                findings = self.json("check", *arguments, status=1)["findings"]
                errors = {each["address"] for each in findings if each["severity"] == "error"}
                damaged = [each for each in expected["objects"] if not each["intact"]]
                if damaged:
                    self.assertEqual(errors, {each["address"] for each in damaged})
                else:
                    self.assertIn(expected["roots"][0]["word"], errors)
                for each in damaged:
                    self.assert_shows(self.text("print", *arguments, each["address"]), each)

    def assert_shows(self, text, real):
        value = real["image_value"]
        if real["kind"] == "func":
            self.assertRegex(text, rf"func#{value['index']}\(<.* {value['context']['ref']}>\)")
        elif real["kind"] == "object":
            members = ", ".join(f"{name}: {printed(each)}" for name, each in value.items())
            self.assertEqual(text, f"{real['type']}{{{members}}}\n")
        else:
            self.assertEqual(text.strip()[1:-1], ", ".join(map(printed, value)))

    def test_the_simulator_allocates_where_the_real_allocators_did(self):
        # In these two the program wrote over the allocator's records.
        derailed = ("feb_buddy_nostrings", "feb_chain_string_overrun")
        for expected, _ in self.images():
            if expected["name"] in derailed:
                continue
            with self.subTest(expected["name"]):
                heap_size, allocator = expected["heap_size"], expected["allocator"]
                shift = heap_size // 4 - expected["buddy_space"] if allocator == "buddy" else 0
                lines = ["runtime btype:2015-03", f"arena {heap_size} allocator {allocator}"]
                addresses = []
                for call in expected["allocator_log"]:
                    if call["op"] == "malloc":
                        name = f"Bytes{call['size']}"
                        members = "".join(f"bool:b{i};" for i in range(call["size"] - HEADER))
                        lines += [f"object {name} {{ {members} }}", f"x = {name}{{}}"]
                        addresses.append(int(call["result"], 16) + shift)
                    elif int(call["pointer"], 16):
                        lines.append(f"free {int(call['pointer'], 16) + shift}")
                events = self.trace("\n".join(lines))
                self.assertEqual([int(each["word"], 16) for each in events
                                  if each["event"] == "bind"], addresses)
