"""Real cores of both versions, against the answers of Candy's own accessors and printers."""
import base64
import json
import struct
import subprocess

from harness import Case, corpus, load, need

ONES = 2**64 - 1
DIALECTS = {"candy-v1": "2023-04", "candy-v2": "2023-08", "candy-head": "2025-10"}
CONTENTS = ("kind", "size", "header", "refcount", "refs", "value", "fields", "hashes", "symbol_id",
            "symbol", "argument_count", "body", "instruction_count")


def cores(pattern="*"):
    for folder in ("candy", "candy-2025"):
        for path in sorted(corpus(folder).glob(f"{pattern}.core.zst")):
            yield path, load(str(path).replace(".core.zst", ".expected.json"))


def graphs():
    """The cores that have sharing and one leak."""
    return *cores("*-graph"), *cores("*-head-all")


def runtime_and_dialect(expected):
    return expected["runtime"].replace("head", "v2"), DIALECTS[expected["runtime"]]


def held_object(expected, word):
    """In the newest layout, an inline tag holds the text whose address is in its upper bits."""
    word = int(word, 16)
    return hex(word - 3 if expected["runtime"] == "candy-head" and word & 7 == 3 else word)


def address(word):
    return hex(int(word, 16))


def file_offset(core, wanted):
    (table,), (count,) = struct.unpack_from("<Q", core, 32), struct.unpack_from("<H", core, 56)
    segments = struct.iter_unpack("<IIQQQQQQ", core[table:table + 56 * count])
    return next(offset + wanted - start for kind, _, offset, start, _, size, _, _ in segments
                if kind == 1 and 0 <= wanted - start < size)


def contents(objects):
    return {each["address"]: {key: each.get(key) for key in CONTENTS} for each in objects}


def statement(step):
    """A step of a trace, as a line of a script."""
    if step["op"] != "create":
        return f"{step['op']} {step['name']}{' leak' * step.get('leak', False)}"
    kind, children = step["kind"], step.get("children", [])
    if kind == "text":
        value = json.dumps(step["value"], ensure_ascii=False)
    elif kind == "list":
        value = f"({', '.join(children) or ','})"
    elif kind == "struct":
        value = f"[{', '.join(map(': '.join, zip(step['keys'], step['values'])))}]"
    elif kind == "tag":
        value = step["symbol"] + "".join(f"({child})" for child in children)
    elif kind in ("function", "closure"):
        numbers = [step["argument_count"], step.get("body", step.get("instruction_count"))]
        value = f"function({', '.join(map(str, numbers + children))})"
    elif kind.endswith("_port"):
        value = f"{kind.replace('_', ' ')} for channel_{step['channel']:x}"
    else:
        value = "HirId(Core:list:map)" if kind == "hir_id" else step["value"]
    return f"{step['name']} = {'const ' * step.get('constant', False)}{value}"


def counts(snapshot):
    return {each["address"]: each.get("refcount") for each in snapshot["objects"]}


def channels(heaps):
    return {key: count for heap in heaps for key, count in heap["channel_refcounts"].items()}


class Cores(Case):
    def roots(self, expected):
        lines = (f"{root['name']} {root['word']}\n" for root in expected["roots"])
        return "--roots", self.write("roots.txt", "".join(lines))

    def after(self, *arguments):
        return json.loads(self.text("sim", *arguments, "-o", "-"))

    def test_objects_with_no_options(self):
        for path, expected in cores():
            with self.subTest(path.name):
                found = self.snapshot(path)
                self.assertEqual((found["runtime"], found["dialect"]),
                                 runtime_and_dialect(expected))
                self.assertEqual(contents(found["objects"]), contents(expected["objects"]))
                self.assertEqual(
                    *({heap["address"]: (heap["object_count"], heap["channel_refcounts"])
                       for heap in each["heaps"]} for each in (found, expected)))

    def test_symbols_and_field_order(self):
        for path, expected in cores():
            with self.subTest(path.name):
                facts = self.json("info", path)
                self.assertEqual(facts.get("symbols", []), list(expected["symbols"].values()))
                self.assertEqual(facts.get("symbol_table"), expected.get("symbol_table_address"))
                self.assertEqual(facts["vec_order"].split(",")[0],
                                 "pointer" if expected["rustc"] == "1.63.0" else "capacity")

    def test_printed_roots(self):
        for path, expected in cores():
            if not expected["roots"]:
                continue
            with self.subTest(path.name):
                printed = self.json("print", path, "--full", *self.roots(expected))
                self.assertEqual({each["name"]: each["text"] for each in printed},
                                 {root["name"]: root["printed"] for root in expected["roots"]})

    def test_guessed_roots_are_the_counts_that_no_object_explains(self):
        for path, expected in cores():
            with self.subTest(path.name):
                counted = {each["address"] for each in expected["objects"] if each["refcount"]}
                held = {held_object(expected, root["word"]) for root in expected["roots"]}
                held |= set(expected["extra_dups"])
                roots = json.loads(self.text("export", path))["roots"]
                guessed = {address(root["word"]) for root in roots}
                self.assertEqual(guessed & counted, held & counted)
                self.assertTrue(all(root["guessed"] for root in roots))
                self.assertEqual(self.json("check", path)["findings"], [])

    def test_extra_dups_are_the_high_counts(self):
        for path, expected in cores():
            with self.subTest(path.name):
                findings = self.json("check", path, *self.roots(expected))["findings"]
                self.assertCountEqual(
                    [each["address"] for each in findings if each["code"] == "refcount-high"],
                    expected["extra_dups"])
                for each in findings:
                    self.assertIn(each["code"], ("refcount-high", "leak"))
                    self.assertIn(each["address"], expected["extra_dups"])

    def test_a_snapshot_holds_no_unrelated_memory(self):
        need("zstd")
        for path, expected in cores("*-graph"):
            with self.subTest(path.name):
                core = subprocess.check_output(["zstd", "-dc", path])
                pieces = [(int(piece["address"], 16), base64.b64decode(piece["base64"]))
                          for piece in json.loads(self.text("export", path))["memory"]]
                self.assertIn(b"x86_64", core)
                self.assertFalse(any(b"x86_64" in data for _, data in pieces))
                root_array = int(expected["root_array"]["address"], 16)
                self.assertFalse(any(0 <= root_array - start < len(data) for start, data in pieces))
                self.assertLess(sum(len(data) for _, data in pieces), 8192)

    def test_a_fault_planted_in_a_core_is_one_finding(self):
        need("zstd")
        for path, expected in graphs():
            core = subprocess.check_output(["zstd", "-dc", path])
            # A fault in a key would also change the hash in the struct that holds it.
            keys = {word for each in expected["objects"] if "hashes" in each
                    for word in each["fields"][:len(each["hashes"])]}
            counted = {each["kind"]: each for each in expected["objects"]
                       if each["refcount"] and each["address"] not in keys}
            text, shared = counted["text"], max(expected["objects"], key=lambda each: sum(
                other["refs"].count(each["address"]) for other in expected["objects"]))
            for code, victim, offset, word in (
                    ("bad-header", text, 0, ONES), ("refcount-low", shared, 8, 1),
                    ("bad-size", text, 0, int(text["header"], 16) + 0x1000),
                    ("bad-hash", counted["struct"], 16, 1)):
                with self.subTest(path.name, code=code):
                    at = file_offset(core, int(victim["address"], 16) + offset)
                    self.write("core", core[:at] + struct.pack("<Q", word) + core[at + 8:])
                    self.assertEqual([(each["code"], each["address"]) for each in
                                      self.json("check", "core", status=1)["findings"]],
                                     [(code, victim["address"])])

    def test_a_corrupt_holder_does_not_put_the_blame_on_what_it_holds(self):
        need("zstd")
        for path, expected in graphs():
            core = subprocess.check_output(["zstd", "-dc", path])
            roots = [f"--root={root['word']}" for root in expected["roots"]]
            (leaked,) = expected["extra_dups"]
            for victim in expected["objects"]:
                if victim["kind"] not in ("list", "struct") or not victim["refcount"]:
                    continue
                at = file_offset(core, int(victim["address"], 16))
                header = struct.pack("<Q", int(victim["header"], 16) + 2**40)
                self.write("core", core[:at] + header + core[at + 8:])
                found = self.json("check", "core", *roots, status=1)["findings"]
                self.assertCountEqual(
                    [(each["code"], each["address"]) for each in found],
                    [("bad-size", victim["address"]), ("leak", leaked), ("refcount-high", leaked)])

    def test_traces_replay_to_the_same_counts(self):
        for path in sorted(corpus("candy").glob("*.trace.json")):
            trace = load(path)
            lines = [f"runtime {trace['runtime']}:{DIALECTS[trace['runtime']]}"]
            for step in trace["steps"]:
                lines.append(statement(step))
                with self.subTest(path.name, line=lines[-1]):
                    script, end = self.write("replay.sim", "\n".join(lines)), self.folder / "end"
                    words = {event["name"]: address(event["word"])
                             for event in self.trace(script.read_text(), "-o", end)
                             if event["event"] == "bind"}
                    self.assertEqual(counts(load(end)),
                                     {words[name]: count for name, count in step["live"].items()})
                    self.assertEqual(channels(load(end)["heaps"]), step["channel_refcounts"])

    def test_the_rest_of_a_trace_leads_from_its_middle_core_to_its_last(self):
        for path in sorted(corpus("candy").glob("*.trace.json")):
            trace = load(path)
            middle, last = sorted(trace["cores"], key=trace["cores"].get)
            words = {step["name"]: step["word"] for step in trace["steps"][:trace["cores"][middle]]
                     if "word" in step}
            (core, _), (_, expected) = *cores(middle), *cores(last)
            lines = []
            for step in trace["steps"][trace["cores"][middle]:]:
                if step["op"] == "create":
                    words.pop(step["name"], None)
                    step = {**step, **{key: [f"@{words[name]}" if name in words else name
                                             for name in step[key]]
                                       for key in ("children", "keys", "values") if key in step}}
                lines.append(statement({**step, "name": words.get(step["name"], step["name"])}))
            with self.subTest(path.name):
                found = self.after("--from", core, self.write("rest.sim", "\n".join(lines)))
                self.assertCountEqual(
                    *([(each["kind"], each["size"], each.get("refcount"))
                       for each in heap["objects"]] for heap in (found, expected)))
                self.assertEqual(channels(found["heaps"]), channels(expected["heaps"]))

    def test_dropping_every_root_leaves_only_constants_and_leaks(self):
        for path, expected in cores():
            with self.subTest(path.name):
                objects = {each["address"]: each for each in expected["objects"]}
                left = {start for start, each in objects.items() if not each["refcount"]}
                pending = list(expected["extra_dups"])
                while pending:
                    left.add(pending[-1])
                    pending += set(objects[pending.pop()]["refs"]) - left
                drops = "".join(f"drop {root['word']}\n" for root in expected["roots"])
                found = self.after("--from", path, self.write("drops.sim", drops))
                self.assertEqual(set(counts(found)), left)


class Newest(Case):
    def setUp(self):
        super().setUp()
        need("zstd")
        (self.path, self.expected), = cores("*-head-all")
        self.core = bytearray(subprocess.check_output(["zstd", "-dc", self.path]))
        self.roots = {root["name"]: root for root in self.expected["roots"]}

    def offset(self, start, offset=0):
        return file_offset(self.core, int(start, 16) + offset)

    def test_the_heaps_are_told_apart_although_both_have_constants(self):
        done = self.call("info", self.path, "--json")
        self.assertEqual(done.stderr, b"")
        self.assertEqual(
            {heap["address"]: heap["constants"] for heap in json.loads(done.stdout)["heaps"]},
            {heap["address"]: heap["name"] == "constant" for heap in self.expected["heaps"]})

    def test_a_snapshot_prints_each_root(self):
        self.call("export", self.path, "-o", "heap.json")
        for name, root in self.roots.items():
            with self.subTest(name):
                self.assertEqual(self.json("print", "heap.json", root["word"], "--full")["text"],
                                 root["printed"])

    def test_without_the_default_texts_the_objects_tell_the_dialect(self):
        for heap in self.expected["heaps"]:
            struct.pack_into("248x", self.core, self.offset(heap["address"], 64))
        done = self.call("export", self.write("core", self.core))
        self.assertEqual(json.loads(done.stdout)["dialect"], "2025-10")
        self.assertIn(b"another version", done.stderr)

    def test_read_as_the_older_dialect_it_may_be_an_unknown_version(self):
        older = self.path, "-r", "candy-v2:2023-08"
        finding, = self.json("check", *older, status=1)["findings"]
        ids = {each["address"] for each in self.expected["objects"] if each["kind"] == "hir_id"}
        self.assertEqual(finding["code"], "unknown-version")
        for part in (f"of {len(self.expected['objects'])} checked objects", "candy-v2:2025-10",
                     f"{len(ids)} of the {len(ids)} of kind hir_id"):
            self.assertIn(part, finding["message"])
        listed = self.json("check", *older, "--limit", "0", status=1)["findings"]
        self.assertEqual({each["address"] for each in listed if each["code"] == "bad-size"}, ids)

    def test_the_simulator_builds_what_the_runtime_built(self):
        objects = {each["address"]: each for each in self.expected["objects"]}
        for name in ("ok_42", "nested_tag", "symbol_keys", "hir_user", "hir_tooling",
                     "all_builtins"):
            with self.subTest(name):
                root, real = self.roots[name], []
                pending = [root["word"]]
                while pending:
                    real.append(objects[pending.pop()])
                    pending += real[-1]["refs"]
                built = json.loads(self.text("sim", "-r", "candy-v2:2025-10", "-o", "-",
                                             "-e", f"x = {root['printed']}"))["objects"]
                self.assertCountEqual(*([[each.get(key) for key in CONTENTS
                                          if key not in ("refs", "fields")] for each in side]
                                        for side in (built, real)))

    def test_a_module_that_two_ids_share_outlives_the_first(self):
        first, second = self.roots["hir_managed"], self.roots["hir_user"]
        arc, = struct.unpack_from("<Q", self.core, self.offset(first["word"], 40))
        struct.pack_into("<Q", self.core, self.offset(second["word"], 40), arc)
        struct.pack_into("<Q", self.core, self.offset(hex(arc)), 2)
        self.call("sim", "--from", self.write("core", self.core), "-e", f"drop {first['word']}",
                  "-o", "after.json")
        self.assertEqual(self.json("print", "after.json", second["word"])["text"],
                         ":".join(first["printed"].split(":")[:2] +
                                  second["printed"].split(":")[2:]))
