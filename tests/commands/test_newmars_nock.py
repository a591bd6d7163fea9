"""The Nock evaluator, against the specification's rules and against @urbit/nockjs."""
import json
import subprocess

from harness import SEED, SOURCE, Case, missing, need

DIALECTS = ("spec", "2025-05", "2025-11")
PEERS = SOURCE / "tests" / "peers"
DECREMENT = "[8 [1 0] 8 [1 6 [5 [0 7] 4 0 6] [0 6] 9 2 [0 2] [4 0 6] 0 7] 9 2 0 1]"


class Nock(Case):
    def products(self, dialect, pairs):
        script = "".join(f"x{i} = nock {subject} {formula}\n"
                         for i, (subject, formula) in enumerate(pairs))
        path = self.write("nock.sim", f"runtime newmars:{dialect}\narena 16777216\n{script}")
        self.assertEqual(self.json("check", path)["findings"], [])
        return path

    def test_each_opcode(self):
        cases = [("[[4 5] 6 14 15]", "[0 7]", "[14 15]"),
                 ("42", "[1 153 218]", "[153 218]"),
                 ("77", "[2 [1 42] 1 4 0 1]", "43"),
                 ("[1 2]", "[[3 0 1] 3 0 2]", "[0 1]"),
                 ("0x7fffffffffffffff", "[4 0 1]", "0x8000000000000000"),
                 ("0xffffffffffffffff", "[4 0 1]", "0x10000000000000000"),
                 ("[[1 2] 1 2]", "[[5 [0 2] 0 3] 5 [0 1] 0 3]", "[0 1]"),
                 ("42", "[6 [1 1] [0 0] 4 0 1]", "43"),
                 ("42", "[7 [4 0 1] 4 0 1]", "44"),
                 ("42", "[8 [4 0 1] 0 1]", "[43 42]"),
                 ("[[4 0 3] 9]", "[9 2 0 1]", "10"),
                 ("[[22 33] 44]", "[10 [5 1 11] 0 1]", "[[22 11] 44]"),
                 ("[22 33]", "[10 [1 1 11] 0 1]", "11"),
                 ("42", "[11 37 4 0 1]", "43"),
                 ("42", "[11 [37 1 0] 4 0 1]", "43"),
                 ("100", DECREMENT, "99")]
        for dialect in DIALECTS:
            printed = self.json("print", self.products(dialect, [case[:2] for case in cases]))
            self.assertEqual([each["text"] for each in printed], [case[2] for case in cases])

    def test_crashes_say_why(self):
        cases = [("[0 0]", "axis"), ("[0 4]", "axis"), ("[0 1 2]", "axis"), ("7", "not a formula"),
                 ("[12 [1 0] 1 0]", "not a formula"), ("[4 0 1]", "increment a cell"),
                 ("[6 [1 2] [1 0] 1 0]", "neither 0 nor 1"), ("[9 6 0 1]", "axis"),
                 ("[10 [0 1 0] 0 1]", "axis"), ("[10 [4 1 0] 0 1]", "axis"),
                 ("[11 [1 0 0] 0 1]", "axis"), ("[7 [0 0] 1 5]", "axis")]
        for formula, reason in cases:
            with self.subTest(formula):
                last = self.trace(f"runtime newmars\nx = nock [1 2] {formula}", status=1)[-1]
                self.assertEqual(last["event"], "crash")
                self.assertIn(reason, last["text"])

    def test_a_loop_takes_no_frames_and_a_recursion_does(self):
        def deepest(statement):
            events = self.trace(f"runtime newmars\n{statement}")
            kinds = [each["event"] for each in events]
            self.assertEqual(kinds.count("call"), kinds.count("pop"))
            return max(each["frame"] for each in events if each["event"] == "call")

        count_up = "[6 [5 [0 6] 0 7] [1 0] [0 6] 9 2 [0 2] [4 0 6] 0 7]"
        self.assertEqual(deepest(f"nock 3 {DECREMENT}"), deepest(f"nock 30 {DECREMENT}"))
        self.assertEqual(deepest(f"nock [{count_up} 0 3] [9 2 0 1]") + 27,
                         deepest(f"nock [{count_up} 0 30] [9 2 0 1]"))

    def test_the_budget_ends_an_endless_loop(self):
        last = self.trace("runtime newmars\nnock [[9 2 0 1] 0] [9 2 0 1] budget 50", status=1)[-1]
        self.assertEqual((last["event"], last["budget"]), ("out-of-budget", 50))

    def test_a_snapshot_of_an_evaluation_carries_on(self):
        for dialect in DIALECTS:
            script = self.write("run.sim", f"runtime newmars:{dialect}\nx = nock 5 {DECREMENT}")
            for step in self.random.sample(range(1, 200), 4):
                self.call("sim", script, "--stop", step, "-o", "middle.json")
                self.assertIn("x = 4\n", self.text("sim", "--from", "middle.json"))

    def test_evaluation_mug_jam_and_cue_agree_with_nockjs(self):
        need("node")
        if not (PEERS / "node_modules" / "nockjs-evaluator").is_dir():
            missing("@urbit/nockjs")
        cases = json.loads(subprocess.check_output(["node", PEERS / "nock.mjs", str(SEED), "300"]))
        pairs = [(case["subject"], case["formula"]) for case in cases]
        for dialect in DIALECTS:
            printed = self.json("print", self.products(dialect, pairs), "--plain", "--full")
            for found, case in zip(printed, cases, strict=True):
                self.assertEqual(found["text"], case["product"], case["formula"])

        script = self.write("all.sim", "runtime newmars\narena 16777216\n" + "".join(
            f"x{i} = [{case['subject']} {case['formula']} {case['product']}]\n"
            for i, case in enumerate(cases)))
        self.assertEqual([each["mug"] for each in self.json("print", script)],
                         [case["mug"] for case in cases])
        for case in cases[:30]:
            script = self.write("one.sim", f"runtime newmars\nx = {case['cued']}")
            jam = self.call("export", script, "--to", "jam").stdout
            self.assertEqual(hex(int.from_bytes(jam, "little")), case["jam"])
            self.assertEqual(self.text("print", self.write("x.jam", jam), "--plain", "--full"),
                             case["cued"] + "\n")
