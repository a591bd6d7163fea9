"""Cores and images of the real New Mars and NockVM, against the runtime's own answers."""
import hashlib
import json
import struct
import subprocess

from harness import Case, corpus, load, need

DIALECTS = {"a": "spec", "b": "2025-05", "c": "2025-11"}
SETTINGS = {"fp": "frame_pointer", "sp": "stack_pointer", "alloc": "alloc_pointer"}
FRAME_KEYS = ("frame_pointer", "stack_pointer", "alloc_pointer", "polarity", "pre_copy",
              "slot_count")


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def pointer_options(expected):
    return [part for key, name in SETTINGS.items() if name in expected
            for part in ("--set", f"{key}={expected[name]}")]


def without_struct(core, record):
    """The core's bytes, with the NockStack struct wiped."""
    core, address = bytearray(core), int(record["address"], 16)
    (table,), (count,) = struct.unpack_from("<Q", core, 32), struct.unpack_from("<H", core, 56)
    for kind, offset, start, size in struct.iter_unpack("<I4xQQ8xQ16x", core[table:][:56 * count]):
        if kind == 1 and start <= address < start + size:
            at = offset + address - start
            core[at:at + record["size"]] = bytes(record["size"])
    return core


class Corpus(Case):
    def scenarios(self, pattern="*"):
        paths = sorted(corpus("newmars").glob(f"{pattern}.expected.json"))
        self.assertTrue(paths)
        return [(path.with_name(path.name.split(".")[0]), load(path)) for path in paths]

    def roots_file(self, expected):
        lines = [f"root{i} {root['word']}\n" for i, root in enumerate(expected["roots"])]
        return ["--roots", self.write("roots", "".join(lines))]

    def assert_frames(self, snapshot, expected):
        self.assertEqual((snapshot["runtime"], snapshot["dialect"]),
                         ("newmars", DIALECTS[expected["era"]]))
        self.assertEqual(len(snapshot["frames"]), len(expected["frames"]))
        for found, frame in zip(snapshot["frames"], expected["frames"]):
            # A copy overwrites a split stack's slots.
            keys = FRAME_KEYS[:-1] if frame["slots"] is None else FRAME_KEYS
            self.assertEqual({key: found.get(key) for key in keys},
                             {key: frame.get(key) for key in keys})

    def assert_objects(self, snapshot, expected, keys):
        def table(objects):
            return {each["address"]: {key: each.get(key) for key in keys} for each in objects}

        if expected["objects"] is not None:
            self.assertEqual(table(snapshot["objects"]), table(expected["objects"]))
        self.assertEqual({each["address"]: each["forwarded_to"] for each in snapshot["objects"]
                          if "forwarded_to" in each},
                         {each["from"]: each["to"] for each in expected["forwarded"]})

    def test_cores_open_with_no_options(self):
        for stem, expected in self.scenarios():
            with self.subTest(stem.name):
                done = self.call("export", f"{stem}.core.zst")
                self.assertEqual(done.stderr, b"")
                snapshot = json.loads(done.stdout)
                self.assert_frames(snapshot, expected)
                self.assert_objects(snapshot, expected,
                                    ("kind", "size", "frame", "metadata", "refs", "value"))
                roots = {root["name"]: root for root in snapshot["roots"]}
                for root in expected["roots"]:
                    self.assertEqual(roots[root["name"]]["word"], root["word"])
                    self.assertTrue(roots[root["name"]]["guessed"])

    def test_given_roots_decide_what_is_reachable(self):
        for stem, expected in self.scenarios():
            with self.subTest(stem.name):
                arguments = [f"{stem}.core.zst", *self.roots_file(expected)]
                self.assertEqual(self.json("check", *arguments)["findings"], [])
                if stem.name.endswith("deep-list"):
                    continue
                snapshot = self.snapshot(*arguments)
                self.assert_objects(snapshot, expected, ("reachable",))
                kinds = [each["kind"] for each in snapshot["objects"] if each["reachable"]]
                self.assertEqual({"cells": kinds.count("cell"),
                                  "indirect_atoms": kinds.count("atom")}, expected["reachable"])

    def test_guessed_roots_give_no_error(self):
        for stem, _ in self.scenarios():
            with self.subTest(stem.name):
                findings = self.json("check", f"{stem}.core.zst")["findings"]
                self.assertEqual([each for each in findings if each["severity"] == "error"], [])

    def test_raw_images_match_their_cores(self):
        for stem, expected in self.scenarios():
            image = stem.with_suffix(".raw.zst")
            if not image.exists():
                continue
            with self.subTest(stem.name):
                self.assertIn(f"arena at {expected['arena']['base']}", self.error("info", image))
                runtime = [] if expected["era"] == "a" else [
                    "-r", f"newmars:{DIALECTS[expected['era']]}"]
                snapshot = self.snapshot(image, *runtime, *pointer_options(expected))
                self.assert_frames(snapshot, expected)
                self.assert_objects(snapshot, expected, ("kind", "size", "refs", "value"))

    def test_an_image_is_compared_with_its_snapshot_after_a_pop(self):
        for stem, expected in self.scenarios("a-frames-west"):
            image = (stem.with_suffix(".raw.zst"), "--base", expected["arena"]["base"],
                     *pointer_options(expected))
            events = self.trace("pop frame4.slot0", "--from", *image, "-o", "after.json")
            moved = self.json("diff", *image, "after.json")["moved"]
            self.assertTrue(moved)
            self.assertCountEqual([each["address"] for each in moved],
                                  [each["to"] for each in events if each["event"] == "forward"])

    def test_graphviz_draws_a_copy_without_complaint(self):
        need("dot")
        for stem, expected in self.scenarios("?-forwarded*"):
            source = self.call("export", stem.with_suffix(".core.zst"), "--to", "dot").stdout
            done = subprocess.run(["dot", "-Tjson"], input=source, capture_output=True, check=True)
            self.assertEqual(done.stderr, b"", stem.name)
            styles = [edge.get("style") for edge in json.loads(done.stdout)["edges"]]
            self.assertEqual(styles.count("dashed"), len(expected["forwarded"]))

    def test_a_word_prints_from_a_raw_image_with_no_options(self):
        for stem, expected in self.scenarios("?-basic"):
            for root in expected["roots"]:
                done = self.call("print", stem.with_suffix(".raw.zst"), root["word"], "--plain")
                self.assertEqual(done.stdout.decode(), root["printed"] + "\n")
                self.assertIn(b"--set fp=", done.stderr)

    def test_an_overwritten_saved_word_is_found_in_its_frame(self):
        for stem, expected in self.scenarios("?-frames-west"):
            sound = subprocess.check_output(["zstd", "-dc", f"{stem}.raw.zst"])
            base = expected["arena"]["base"]
            arguments = ["check", "image", "-r", f"newmars:{DIALECTS[expected['era']]}",
                         *pointer_options(expected)]
            for frame in expected["frames"]:
                with self.subTest(stem.name, depth=frame["depth"]):
                    at = int(frame["saved_stack_pointer"]["at"], 16) - int(base, 16)
                    self.write("image", sound[:at] + b"overflow" + sound[at + 8:])
                    if frame["depth"] == 0:
                        self.assertIn("give --base", self.error(*arguments))
                    findings = self.json(*arguments, "--base", base, status=1)["findings"]
                    self.assertEqual([(each["code"], each["address"]) for each in findings],
                                     [("bad-frame", frame["frame_pointer"])])

    def test_the_oldest_frame_shows_an_arena_whose_struct_is_gone(self):
        for stem, expected in self.scenarios("?-f*"):
            with self.subTest(stem.name):
                core = subprocess.check_output(["zstd", "-dc", f"{stem}.core.zst"])
                self.write("core", without_struct(core, expected["nockstack_struct"]))
                done = self.call("export", "core")
                self.assertIn(b"frames are a guess", done.stderr)
                self.assertEqual(json.loads(done.stdout)["frames"][0]["frame_pointer"],
                                 expected["frames"][0]["frame_pointer"])
                snapshot = json.loads(self.text("export", "core", *pointer_options(expected),
                                                "-r", f"newmars:{DIALECTS[expected['era']]}"))
                self.assert_frames(snapshot, expected)

    def test_values_and_mugs(self):
        for stem, expected in self.scenarios():
            with self.subTest(stem.name):
                printed = self.json("print", f"{stem}.core.zst", "--plain", "--full",
                                    *self.roots_file(expected))
                for found, root in zip(printed, expected["roots"], strict=True):
                    self.assertEqual(found["mug"], root["mug"])
                    if root["printed"] is not None:
                        self.assertEqual(found["text"], root["printed"])
                    elif "printed_sha256" in root:
                        self.assertEqual(sha256(found["text"].encode()), root["printed_sha256"])
                    else:
                        self.assertLess(len(found["text"]), 100 * root["distinct_cells"])

    def test_jam_is_the_runtimes_and_opens_again(self):
        for stem, expected in self.scenarios():
            core = self.write("core", subprocess.check_output(["zstd", "-dc", f"{stem}.core.zst"]))
            for root in expected["roots"]:
                with self.subTest(stem.name, root=root["name"]):
                    jam = self.call("export", core, "--to", "jam", "--root", root["word"]).stdout
                    if root["jam_hex"] is not None:
                        self.assertEqual(jam.hex(), root["jam_hex"])
                    else:
                        self.assertEqual(sha256(jam), root["jam_sha256"])
                    if root is max(expected["roots"], key=lambda each: each["words"]):
                        [cued] = self.json("print", self.write("noun.jam", jam))
                        self.assertEqual(cued["mug"], root["mug"])

    def test_pop_collects_a_real_frame(self):
        for stem, expected in self.scenarios():
            current = f"frame{len(expected['frames']) - 1}."
            roots = [root for root in expected["roots"]
                     if root["name"].startswith(current) or root["name"] == "result"]
            if len(expected["frames"]) < 2 or not roots:
                continue
            root = max(roots, key=lambda each: each["words"])
            with self.subTest(stem.name):
                self.call("sim", "--from", f"{stem}.core.zst", "-e", f"kept = pop {root['word']}",
                          "-o", "popped.json")
                kept = self.json("print", "popped.json", "kept", "--plain")
                self.assertEqual((kept["text"], kept["mug"]), (root["printed"], root["mug"]))
                self.assertEqual([each["frame_pointer"]
                                  for each in load(self.folder / "popped.json")["frames"]],
                                 [each["frame_pointer"] for each in expected["frames"][:-1]])
                self.call("check", "popped.json")

    def test_other_runtimes_are_not_taken_for_it(self):
        for folder in ("candy", "mellow", "btype", "ocaml"):
            for path in sorted(corpus(folder).glob("*.core*")):
                with self.subTest(path.name):
                    self.assertIn("no newmars heap", self.error("info", "-r", "newmars", path))
