"""What the panes show of each kind of heap, and the debugger's views of a broken one."""
import re

from terminal import ScreenCase


def map_of(screen):
    """The map's own cells, without the total beside it."""
    return screen.splitlines()[1][:64]


class Panes(ScreenCase):
    def run_to(self, script, step, **options):
        screen = self.open(self.write("a.sim", script), "--stop", step, **options)
        screen.wait(f"step {step}/")
        return screen

    def step_of(self, script, event):
        return next(each["step"] for each in self.trace(script, status=(0, 1))
                    if each["event"] == event)


class Frames(Panes):
    def test_each_frame_shows_its_formula_in_one_row_or_two(self):
        script = "runtime newmars\narena 1024 slots 1\nx = nock 7 [4 4 4 0 1]\n"
        screen = self.run_to(script, 4)
        screen.wait(r"^│ f2 \[4 4 4 0 1\]", r"^│ f3 \[4 4 0 1\]", r"^│▸f4 \[4 0 1\]")
        screen.resize(160, 50).wait(r"^│▸f4 west 48 B .*\n│   \[4 0 1\]")
        self.quit(screen)

    def test_many_frames_are_counted_on_the_map_and_the_view_goes_where_they_meet(self):
        script = "runtime newmars\narena 1024 slots 1\n" + "push 2\n" * 40
        # Frame 0 takes 24 bytes and each other 32, so 31 more fit and 8 bytes are left.
        screen = self.run_to(script, 32)
        screen.wait("Out of room", "█16 frames█.*█16 frames█", "··· 8 B free ···")
        self.quit(screen)

    def test_a_result_is_not_called_garbage_before_it_has_its_name(self):
        script = "runtime newmars\npush 0\nx = [1 2]\ny = pop x\n"
        screen = self.run_to(script, self.step_of(script, "pop"))
        self.assertNotIn("unreachable", screen.wait("Popped frame 1", "┌ cell"))
        self.quit(screen)


class Counts(Panes):
    SCRIPT = 'runtime candy-v2\narena 256\na = "kept"\nb = ("first", "second")\ndrop b\n'

    def test_counts_and_pending_drops(self):
        screen = self.run_to(self.SCRIPT, 4)
        screen.wait(r'Pending drops.*\n│ free …\w{4} "first" .*\n│ free …\w{4} \(_, "se',
                    "┌ text count 0", r"\*…\w{4} 0x0{16} │ count 0")
        self.quit(screen)

    def test_a_step_that_writes_nothing_still_shows_its_object(self):
        script = 'runtime candy-v2\nfixed = const "a"\nother = "b"\ndup fixed\n'
        screen = self.run_to(script, 2).press("n")
        screen.wait("step 3/", f"Word at {int(self.trace(script)[0]['word'], 16):#x}")
        self.quit(screen)

    def test_a_block_keeps_its_columns_on_the_map_while_others_come_and_go(self):
        screen = self.run_to(self.SCRIPT, 1)
        alone = map_of(screen.wait()).replace("●", "█").rstrip("·")
        among = map_of(screen.press("n").wait("step 2/"))
        self.assertTrue(among.startswith(alone + "·"), (alone, among))
        self.assertGreater(among.count("█"), 3 * alone.count("█"))
        after = map_of(screen.press(">").wait("Freed the list"))
        self.assertEqual(after.replace("●", "·").rstrip("·"), alone)
        self.quit(screen)

    def test_sorted_members_line_up_under_addresses_of_any_length(self):
        screen = self.run_to("runtime btype\narena 256 allocator chain\n"
                             "object P { bool:on; int:n; float:x; }\n"
                             "p = P{on: true, n: 7, x: 0.5}\n", 1)
        shown = screen.wait("░records░", r"┌ P count 1 ◂ p.*\n.*count 1.*\n.*│ x +0.5.*\n"
                            r".*│ n +7.*\n.*└ on +true")
        self.assertEqual(len({row.end() for line in shown.splitlines()
                              if (row := re.match(r".{25}[ *]+0x\w+ ", line))}), 1)
        self.quit(screen)


class Marks(Panes):
    SCRIPT = """\
runtime mellow
arena 256
struct Pair { n: int; next: Pair; }
dead = Pair{n = 1}
live = Pair{n = 2}
spawn other
drop dead
collect
"""

    def test_a_new_object_is_shown_whole_with_its_padding(self):
        screen = self.run_to(self.SCRIPT, 1)
        screen.wait(r"┌ Pair ◂ dead.*\n.*\n.*│ n +1.*\n.*│ padding 4 bytes.*\n.*└ next null")
        self.quit(screen)

    def test_threads_are_a_margin_to_the_map_and_marks_show_on_it(self):
        screen = self.run_to(self.SCRIPT, self.step_of(self.SCRIPT, "mark"))
        shown = screen.wait("▸t0 collecting", "t1 not started", "┌ Pair marked ◂ live")
        self.assertRegex(map_of(shown), "^ ·*█+·*[▓●]+·+░threads░$")
        screen.click(1, 62).wait("Memory: thread [01]")
        screen.press("n").wait(r"^│ low +0 unmarked", r"^│ high 1 marked")
        self.quit(screen)


class Views(Panes):
    LEAK = 'runtime candy-v2\nbasket = ("toffee", "nougat")\ndup basket leak\ndrop basket\n'

    def test_a_finding_is_shown_whole_at_any_width_and_each_row_leads_to_it(self):
        findings = self.json("check", self.write("leak.sim", self.LEAK), status=(0, 1))["findings"]
        self.assertTrue(findings)
        screen = self.run_to(self.LEAK, 3).press("Home", "C")
        for width in (80, 50):
            shown = screen.resize(width, 24).wait(f"^┌ Check ─{{{width - 9}}}┐$")
            for finding in findings:
                self.assertIn(finding["message"], " ".join(shown.replace("│", "").split()))
        screen.press("j", "Enter").resize(80, 24).wait(f"Word at {findings[0]['address']}",
                                                       "┌ list count 1 unreachable")
        self.quit(screen)

    def test_a_diff_against_a_file(self):
        self.call("sim", self.write("old.sim", self.LEAK), "--stop", 1, "-o", "old.json")
        screen = self.run_to(self.LEAK, 2).enter("d", "old.json")
        screen.wait("0 appeared, 0 went, 0 moved, 1 changed, 2 unchanged")
        screen.press("End", "Enter").wait("┌ list count 2")
        screen.enter("d", "absent.json").wait("absent.json: No such file")
        self.quit(screen)

    def test_breakpoints_show_beside_their_line_and_word(self):
        screen = self.run_to(self.LEAK, 3, size=(160, 50))
        screen.enter("p", "line:3").wait("3!dup basket")
        screen.press("R").wait("step 2/", "Stopped by")
        screen.press("j", "w").wait(r"!…\w+ \w+ │ item\[0\]")
        self.assertNotIn("!", screen.enter("p", "clear").wait("no breakpoints"))
        self.quit(screen)

    def test_the_suffix_chooses_what_is_exported(self):
        screen = self.run_to("runtime newmars\nx = [1 2]\n", 1)
        for name in ("a.dot", "a.heapsnapshot", "a.jam"):
            screen.enter("e", name).wait(f"to {name}")
        self.assertIn("digraph", (self.folder / "a.dot").read_text())
        self.assertIn('"node_count"', (self.folder / "a.heapsnapshot").read_text())
        self.assertEqual(self.text("print", "a.jam").split()[-2:], ["[1", "2]"])
        self.quit(screen)

    def test_a_query_is_a_view_whose_rows_lead_to_objects(self):
        screen = self.run_to('runtime candy-v2\nx = ("first", "the second")\n', 1)
        screen.enter("Q", "SELECT * FROM object").wait("did you mean")
        screen.enter("Q", "SELECT address, size FROM objects WHERE size = 26")
        screen.wait("Query", "0x7f0000000030 +26")
        screen.press("j", "Enter").wait("Word at 0x7f0000000030")
        self.quit(screen)

    def test_the_help_explains_the_signs(self):
        screen = self.run_to(self.LEAK, 1)
        screen.press("?", "End").wait("◂ name +a root that points")
        self.quit(screen.press("Escape"))
