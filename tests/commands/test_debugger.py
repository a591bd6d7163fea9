"""The debugger's questions, on heaps small enough to work out by hand.

In candy-v2 a text takes 16 bytes and its length, and a list 16 bytes and 8 for each item.
"""
import itertools
import json

from harness import Case

SHARED = """runtime candy-v2
common = ("1234", "12345678")   # 32 + 20 + 24
dup common
own = "12"                      # 18
left = (own, common)            # 32
right = (common, 1, 2)          # 40
"""

POP = """runtime newmars
push 0
list = [1 2 3]
scratch = [4 5]
kept = pop list
fresh = [6 7]
"""


class Questions(Case):
    def script(self, text, status=0):
        """Its path, and the address that each name is last bound to."""
        events = self.trace(text, status=status)
        return self.write("script.sim", text), {
            event["name"]: hex(int(event["word"], 16)) for event in events if "name" in event}


class Top(Questions):
    def test_census_and_retained_sizes(self):
        path, at = self.script(SHARED)
        top = self.json("top", path)
        self.assertEqual((top["objects"], top["bytes"], top["reachable_bytes"]), (6, 166, 166))
        self.assertEqual(top["kinds"], [{"kind": "list", "count": 3, "bytes": 104},
                                        {"kind": "text", "count": 3, "bytes": 62}])
        self.assertEqual([(each["address"], each["size"], each["retained"], each["dominator"])
                          for each in top["largest"][:3]],
                         [(at["common"], 32, 76, None), (at["left"], 32, 50, "left"),
                          (at["right"], 40, 40, "right")])
        share = self.json("top", path, "left")
        self.assertEqual((share["retained"], [each["address"] for each in share["largest"]]),
                         (50, [at["own"]]))

    def test_the_order_of_roots_does_not_matter(self):
        disown = "dup left leak\ndrop left\ndup right leak\ndrop right"
        path, at = self.script(SHARED + disown)
        snapshot = self.write("heap.json", self.text("export", path))
        for order in itertools.permutations(("left", "right", "own")):
            roots = self.write("roots", "".join(f"my_{name} {at[name]}\n" for name in order))
            top = self.json("top", snapshot, "--roots", roots)
            self.assertEqual({root["name"]: (root["exclusive"], root["shared"])
                              for root in top["roots"]},
                             {"my_left": (32, 94), "my_right": (40, 76), "my_own": (0, 18)})

    def test_duplicates_are_equal_in_value_and_not_in_bytes(self):
        big = 2**70
        path, _ = self.script(f'runtime candy-v2\nx = (("ab"), ("ab"), ("ab"), ("ac"), '
                              f"{big}, {big}, {big + 1})")
        top = self.json("top", path)
        self.assertCountEqual([(each["value"], each["count"], each["saving"])
                               for each in top["duplicates"]],
                              [('("ab")', 3, 48), ('"ab"', 3, 36), (str(big), 2, 48)])
        self.assertEqual(top["duplicate_bytes"], 132)


class Why(Questions):
    def test_path_and_referrers(self):
        path, at = self.script(SHARED + "outer = ((left))")
        why = self.json("why", path, "common")
        self.assertEqual((why["root"]["name"], [hop["field"] for hop in why["path"]]),
                         ("right", ["item[0]"]))
        self.assertEqual([(each["address"], each["field"]) for each in why["referrers"]],
                         [(at["left"], "item[1]"), (at["right"], "item[0]")])

    def test_a_run_of_one_field_is_folded(self):
        path, _ = self.script(f'runtime candy-v2\nend = "end"\nx = {"(0, " * 999}(end){")" * 999}')
        self.assertEqual([(hop["field"], hop["times"])
                          for hop in self.json("why", path, "end")["path"]],
                         [("item[1]", 999), ("item[0]", 1)])
        self.assertIn("item[1] ×999", self.text("why", path, "end"))

    def test_garbage_and_no_object(self):
        path, _ = self.script('runtime candy-v2\nx = "x"\ndup x leak\ndrop x')
        self.assertIn("unreachable", self.text("why", path, "x"))
        self.assertIn("No object is there", self.error("why", path, "0x7f0000000800"))


class Explain(Questions):
    def test_every_kind_of_place(self):
        path, at = self.script(f'runtime candy-v2\ngone = "gone"\nbig = {2**64}\nx = [1: big]\n'
                               "drop gone")
        x, big = int(at["x"], 16), int(at["big"], 16)
        for address, place, field in (
                (x, "field", "header"), (x + 11, "field", "count"), (x + 16, "field", "hash[0]"),
                (x + 32, "field", "value[0]"), (big + 41, "padding", None),
                (x - 8, "record", "chunk size"), (int(at["gone"], 16), "free", None),
                (x + 4096, "free", None), (16, "unmapped", None)):
            found = self.json("explain", path, hex(address))
            self.assertEqual((found["place"], found.get("field")), (place, field), hex(address))
        limbs = self.json("explain", path, hex(big + 24))["target"]
        self.assertEqual(self.json("explain", path, limbs)["owner"], at["big"])


class Check(Questions):
    def test_a_finding_has_the_counts_the_referrers_and_the_path(self):
        path, at = self.script('runtime candy-v2\nx = "x"\na = (1, x)\nb = ((x))')
        (finding,) = self.json("check", path, status=1)["findings"]
        self.assertEqual((finding["code"], finding["severity"], finding["address"]),
                         ("refcount-low", "error", at["x"]))
        for part in ("count is 1", "2 references", f"item[1] of {at['a']}", "by a → item[1]"):
            self.assertIn(part, finding["message"])


class Pieces(Questions):
    def test_a_count_is_not_too_high_where_only_a_piece_of_memory_is_given(self):
        paste = self.write("text.txt", "0x1000: 0x000000000000001a 0x0000000000000005\n"
                                       "0x1010: 0x0000000000000078\n")
        options = (paste, "-r", "candy-v2", "--root", "0x1000")
        self.assertEqual(self.text("print", *options), '"x"\n')
        self.assertEqual(self.json("check", *options)["findings"], [])


class Diff(Questions):
    def diff(self, text, *stops):
        path = self.write("diff.sim", text)
        sides = [self.write(f"{stop}.json", self.text("export", path, "--stop", stop))
                 for stop in stops]
        return self.json("diff", *sides)

    def test_a_copy_has_moved_and_is_not_new(self):
        diff = self.diff(POP, 3, 1000)
        self.assertEqual(diff["totals"],
                         {"appeared": 1, "went": 1, "moved": 2, "changed": 0, "unchanged": 0})
        self.assertCountEqual([(each["from"], each["address"]) for each in diff["moved"]],
                              [(event["from"], event["to"]) for event in self.trace(POP)
                               if event["event"] == "forward"])

    def test_where_nothing_moves_an_equal_value_is_new(self):
        diff = self.diff('runtime candy-v2\nold = "same"\nnew = "same"\ndrop old', 1, 1000)
        self.assertEqual([len(diff[fate]) for fate in ("appeared", "went", "moved")], [1, 1, 0])

    def test_two_processes_are_compared_by_value(self):
        runs = [self.write(f"{base}.sim", SHARED.replace("\n", f"\narena 4096 base {base}\n", 1))
                for base in ("0x10000000", "0x50000000")]
        self.assertEqual(self.json("diff", *runs)["totals"],
                         {"appeared": 0, "went": 0, "moved": 6, "changed": 0, "unchanged": 0})

    def test_counts_change_and_objects_come_and_go(self):
        text = SHARED + "drop left\nnew = (1, 2, 3, 4, 5, 6)"
        _, at = self.script(text)
        diff = self.diff(text, 5, 1000)
        self.assertEqual({fate: {each["address"] for each in diff[fate]}
                          for fate in ("appeared", "went", "moved", "changed")},
                         {"appeared": {at["new"]}, "went": {at["left"], at["own"]},
                          "moved": set(), "changed": {at["common"]}})
        self.assertEqual([(row["kind"], row["old_bytes"], row["new_bytes"])
                          for row in diff["kinds"]],
                         [("list", 104, 136), ("text", 62, 44)])


class Breakpoints(Questions):
    """Steps 1 to 5 build the heap, one for each line from the second."""

    # 6 left falls to 0, 7 own falls to 0, 8 own is freed, 9 common falls to 1, 10 left is freed
    SCRIPT = SHARED + "drop left\nend = 0"

    def test_where_each_stops(self):
        path, at = self.script(self.SCRIPT)
        count = hex(int(at["common"], 16) + 8)
        for options, step in (
                (("--break", "free"), 8), (("--break", "free", "--back"), 10),
                (("--break", "line:7"), 6), (("--break", "line:7", "--back"), 6),
                (("--break", at["own"]), 3), (("--break", at["own"], "--back"), 8),
                (("--break", "own"), 3), (("--break", "own", "--back"), 8),
                (("--watch", "left"), 4), (("--break", "right", "--watch", "own"), 3),
                (("--break", "free", "--break", "dup"), 2),
                (("--watch", count), 1), (("--watch", count, "--back"), 9),
                (("--last-write", count), 9), (("--last-write", count, "--stop", 8), 2),
                (("--break", "free", "--last-write", count), 2)):
            outcome = self.json("sim", path, *options)
            self.assertEqual((outcome["step"], "stopped_by" in outcome), (step, True), options)

    def test_looking_ahead_for_a_name_leaves_no_trace(self):
        self.assertEqual(self.trace(self.SCRIPT, "--break", "right"), self.trace(self.SCRIPT)[:5])

    def test_going_back_restores_the_heap(self):
        path, _ = self.script(self.SCRIPT)
        back, forward = (json.loads(self.text("sim", path, *options, "-o", "-"))
                         for options in (("--break", "line:7", "--back"), ("--stop", 6)))
        for part in ("memory", "objects", "roots", "state"):
            self.assertEqual(back[part], forward[part])

    def test_a_miss_is_said(self):
        path, _ = self.script(self.SCRIPT)
        for options in (("--break", "channel"), ("--break", "channel", "--back"),
                        ("--last-write", "0x7f0000008000")):
            self.assertIn("no step", self.call("sim", path, *options).stderr.decode())
        self.assertIn("free", self.error("sim", path, "--break", "fre"))
        self.assertIn("--break", self.error("sim", path, "--back"))


class Cuts(Questions):
    def test_the_verdict_does_not_depend_on_the_limit(self):
        leaks = 'x = "x"\ndup x leak\ndrop x\n' * 10
        path, at = self.script(f'runtime candy-v2\n{leaks}low = "low"\ny = ({"low, " * 20})')
        cut = self.json("check", path, "--limit", 1, status=1)
        self.assertEqual((cut["errors"], cut["warnings"], cut["findings_omitted"]), (1, 20, 19))
        self.assertEqual(cut["findings"][0]["address"], at["low"])
        self.assertIn("and 12 more", cut["findings"][0]["message"])
        self.assertIn("19 more findings left out", self.text("check", path, "-n", 1, status=1))

    def test_every_list_says_what_it_left_out(self):
        empty = self.write("empty.sim", "runtime candy-v2\n")
        path, _ = self.script('runtime candy-v2\nend = "end"\n' + "dup end\n" * 29
                              + "".join(f"n{i} = (end, {i})\n" for i in range(30)))
        for arguments, phrases in (
                (("objects", path), ["26 more objects"]),
                (("top", path), ["26 more objects", "25 more roots"]),
                (("why", path, "end"), ["25 more referrers"]),
                (("diff", empty, path), ["31 appeared", "26 more objects"]),
                (("sim", path), ["26 more names"]),
                (("export", path, "--to", "dot"), ["26 more objects", "1 more reference"])):
            text = self.text(*arguments, "--limit", 5)
            for phrase in phrases:
                self.assertIn(phrase, text)
        top = self.json("top", path)
        self.assertEqual((len(top["largest"]), top["largest_omitted"]), (20, 11))
        self.assertEqual(self.json("diff", empty, path, "-n", 5)["appeared_omitted"], 26)
        self.assertEqual(self.json("why", path, "end", "-n", 5)["referrers_omitted"], 25)
        nouns = self.json("encode", "-r", "newmars", "[1 2 3 4]", "-n", 1)
        self.assertEqual((len(nouns["objects"]), nouns["objects_omitted"]), (1, 2))


class Dangling(Questions):
    def test_why_lists_what_still_points_at_a_freed_object(self):
        path, at = self.script('runtime candy-v2\ntext = "12345678"\nholder = (1, text)\ndrop text')
        for name in (at["text"], "text"):
            why = self.json("why", path, name)
            self.assertEqual((why["reachable"], [(each["address"], each["field"])
                                                 for each in why["referrers"]]),
                             (False, [(at["holder"], "item[1]")]))
        self.assertIn("1 pointer still leads to it", self.text("why", path, at["text"]))

    def test_and_at_memory_that_is_not_mapped(self):
        path, _ = self.script("runtime newmars\ncell = [1 @0xc000000000000200]")
        for name in ("0x1000", "0xc000000000000200"):
            self.assertEqual([each["field"] for each in self.json("why", path, name)["referrers"]],
                             ["tail"])
        self.assertIn("nothing points there", self.error("why", path, "0x2000"))


class Strict(Questions):
    def test_a_leak_fails_only_with_it(self):
        ring = "runtime btype\nobject Link { Link:next; }\na = Link{}\na.next = a\n"
        self.call("check", self.write("held.sim", ring), "--strict")
        path = self.write("leaked.sim", ring + "drop a")
        self.assertEqual([each["code"] for each in self.json("check", path)["findings"]], ["leak"])
        self.assertEqual(self.text("check", path, "--strict", status=1), self.text("check", path))


class Bookkeeping(Questions):
    def test_diff_passes_over_marks(self):
        script = 'runtime mellow\nrow = ["one", "two"]\ncollect'
        marks = [each["step"] for each in self.trace(script) if each["event"] == "mark"]
        for name, step in (("old.json", marks[0] - 1), ("new.json", marks[-1])):
            self.call("sim", "trace.sim", "--stop", step, "-o", name)
        self.assertEqual([each["marked"] for each in self.json("objects", "new.json")], [True] * 3)
        self.assertEqual(self.json("diff", "old.json", "new.json")["totals"]["unchanged"], 3)
