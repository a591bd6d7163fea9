"""Cores of NockVM's real interpreter, against the runtime's own answers."""
import json
import subprocess

from harness import Case, corpus, load

DIALECTS = {"c": "2025-11", "d": "2026-05"}
FRAME_KEYS = ("frame_pointer", "stack_pointer", "alloc_pointer", "polarity", "kind")


def numbers(words):
    return {name: int(word, 16) for name, word in words.items()}


class Corpus(Case):
    def scenarios(self, pattern="*"):
        paths = sorted(corpus("nockvm").glob(f"{pattern}.expected.json"))
        self.assertTrue(paths)
        return [(path.with_name(path.name.split(".")[0] + ".core.zst"), load(path))
                for path in paths]

    def assert_frames(self, snapshot, expected):
        self.assertEqual(snapshot["dialect"], DIALECTS[expected["era"]])
        for found, frame in zip(snapshot["frames"], expected["frames"], strict=True):
            self.assertEqual([found[key] for key in FRAME_KEYS], [frame[key] for key in FRAME_KEYS])
            self.assertEqual(
                [(each["address"], each["op"], numbers(each["nouns"]), each.get("tail"))
                 for each in found.get("work", [])],
                [(each["at"], each["op"], numbers(each.get("nouns", {})), each.get("tail"))
                 for each in frame["work"] or []])

    def test_cores_open_with_no_options_and_no_finding(self):
        for core, expected in self.scenarios():
            with self.subTest(core.name):
                done = self.call("check", core, "--json")
                self.assertEqual((json.loads(done.stdout)["findings"], done.stderr), ([], b""))
                snapshot = self.snapshot(core)
                self.assert_frames(snapshot, expected)
                self.assertCountEqual(
                    [each["address"] for each in snapshot["objects"] if each["reachable"]],
                    expected["live_objects"])
                self.assertCountEqual(
                    [(each["address"], each["size"]) for each in snapshot["unlisted_objects"]],
                    [(each["address"], each["size"]) for each in expected["non_nouns"]])
                self.assertEqual(self.json("check", "reopened.json")["findings"], [])

    def test_roots_and_their_mugs(self):
        for core, expected in self.scenarios():
            with self.subTest(core.name):
                roots = {each["name"]: each for each in self.json("info", core)["roots"]}
                self.assertCountEqual(roots, [*(each["name"] for each in expected["roots"]),
                                              *expected["tables"]])
                mugs = {each["name"]: each.get("mug") for each in self.json("print", core)}
                for root in expected["roots"]:
                    found = roots[root["name"]]
                    self.assertEqual(
                        (int(found["word"], 16), found.get("held_at"), found["guessed"]),
                        (int(root["word"], 16), root["held_at"], not root["held_at"]))
                    self.assertEqual(mugs[root["name"]], root["mug"])

    def test_tables_and_holders(self):
        for core, expected in self.scenarios():
            with self.subTest(core.name):
                info, top = self.json("info", core), self.json("top", core)
                for name, table in expected["tables"].items():
                    self.assertEqual(info[name], {"pairs": table["pairs"], "bytes": table["bytes"],
                                                  "nodes": table["allocations"]})
                nodes = {each["address"]: each["size"] for each in expected["non_nouns"]}
                self.assertEqual(top["reachable_bytes"], expected["reachable"]["bytes"])
                for parts, key in ((top["holders"], "bytes"), (top["spaces"], "live")):
                    self.assertEqual(sum(each[key] for each in parts),
                                     expected["reachable"]["bytes"] + sum(nodes.values()))
                if "pma" in expected:
                    pma = top["spaces"][1]
                    self.assertEqual(pma["live"] + pma["dead"], expected["pma"]["used_bytes"])

    def test_what_filled_the_arena(self):
        for name, cause in (("c-oom-loop", "garbage"), ("c-deep", "recursion")):
            self.assertEqual(self.json("top", self.scenarios(name)[0][0])["filled_by"], cause)

    def test_pop_finishes_the_runtimes_copy(self):
        [(core, expected)] = self.scenarios("c-copy")
        self.call("sim", "--from", core, "-e", "kept = pop result", "-o", "after.json")
        kept, result = self.json("print", "after.json", "kept"), expected["result_after_copy"]
        self.assertEqual((kept["word"], kept["mug"]), (result["word"], result["mug"]))
        self.assertEqual(self.json("check", "after.json")["findings"], [])

    def test_another_runs_persistent_arena_is_refused(self):
        for mine, other in (("d-idle", "d-deep"), ("d-deep", "d-idle")):
            self.assertIn("another run", self.error(
                "info", self.scenarios(mine)[0][0], "--set",
                f"pma={corpus('nockvm') / other}.pma.zst"))

    def test_a_persistent_arena_alone_holds_the_kernel(self):
        for core, expected in self.scenarios("d-*"):
            [kernel] = [each for each in expected["roots"] if each["name"] == "kernel"]
            pma = self.write("0.pma", subprocess.check_output(
                ["zstd", "-dc", core.with_name(expected["pma"]["file"])]))
            self.assertEqual(self.json("print", pma, kernel["word"])["mug"], kernel["mug"])
            base = expected["pma"]["base"]
            listed = {each["address"] for each in self.snapshot(pma, "--base", base)["objects"]}
            self.assertIn(hex(int(base, 16) + 8 * (int(kernel["word"], 16) % (1 << 60))), listed)
            self.assertEqual(self.json("check", pma)["findings"], [])
