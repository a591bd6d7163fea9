"""Stepping, moving through memory and asking questions, on the screen."""
import json
import re

from terminal import ScreenCase

# By the layout, frame 0 ends at 0x18 and frame 1 starts 0x18 below the arena's end at 0x400. So the
# three cells of `list` lie at 0x3d0, 0x3b8 and 0x3a0, and the copies follow each other from 0x18.
SCRIPT = """\
runtime newmars
arena 1024 base 0x7f0000000000 slots 1
push 1
list = [%apple 2 3 4]
# Only the result survives.
kept = pop list
"""
PUSH, BIND, START, FIRST_COPY = 1, 2, 3, 4


class Stepping(ScreenCase):
    def setUp(self):
        super().setUp()
        self.events = self.trace(SCRIPT)
        self.last = len(self.events)
        self.screen = self.open(self.write("pop.sim", SCRIPT))

    def tearDown(self):
        self.quit(self.screen.press("Escape"))

    def at(self, step, *patterns):
        return self.screen.wait(rf"step {step}/{self.last}\b", *patterns)

    def test_each_step_has_its_sentence_and_going_back_shows_the_same_heap(self):
        def left_side(screen):
            return [line[:22] for line in screen.splitlines()[:14]]

        seen = {}
        for event in self.events:
            self.screen.press("n")
            seen[event["step"]] = self.at(event["step"])
            self.assertIn(event["text"], " ".join(seen[event["step"]].split()))
        self.screen.press("n").wait("nothing more to run")
        for step in range(self.last - 1, 0, -1):
            self.screen.press("b")
            self.assertEqual(left_side(self.at(step)), left_side(seen[step]))

    def test_a_copy_shows_both_ends_and_its_forwarding_pointer_can_be_followed(self):
        self.screen.enter("s", str(FIRST_COPY))
        self.at(FIRST_COPY, r"\*…03a8 0xe0000fe000000003 │ head FORWARDED → …0018",
                r"\*…0018 0x0{16} ┌ cell", "Word at 0x7f00000003a8", r"\^ forward", "copies",
                "f1 dying", "Work stack", "line 6: kept = pop list", "# Only the result survives.")
        self.screen.press("Enter").wait("Word at 0x7f0000000018")
        self.screen.press("BSpace").wait("Word at 0x7f00000003a8")

    def test_whole_statements_and_the_ends_of_the_run(self):
        for key, step in (("N", PUSH), ("N", BIND), ("N", self.last), ("B", BIND),
                          (">", self.last), ("<", 0)):
            self.screen.press(key)
            self.at(step)

    def test_playing_stops_at_a_breakpoint_and_at_the_end(self):
        self.screen.press("+", "+", "+").wait("16 steps a second")
        self.screen.enter("p", "forward").wait("to: event forward")
        self.screen.press("c")
        self.at(FIRST_COPY, "Stopped by event forward")
        self.screen.enter("p", "clear").wait("no breakpoints")
        self.screen.press("c")
        self.at(self.last)

    def test_running_to_breakpoints_both_ways(self):
        copies = [each["step"] for each in self.events if each["event"] == "forward"]
        self.screen.enter("p", "forward")
        for key, step in (("r", copies[0]), ("r", copies[1]), ("r", copies[2]), ("R", copies[1])):
            self.screen.press(key)
            self.at(step, "Stopped by")
        self.screen.enter("p", "froward").wait("did you mean 'forward'")

    def test_watching_a_word_and_finding_its_last_write(self):
        self.screen.enter("g", "0x7f00000003a8").wait("Word at 0x7f00000003a8")
        self.screen.press("w", "r")
        self.at(BIND, "Stopped by a write to 0x7f00000003a8")
        self.screen.press(">").enter("g", "03a8").wait("Word at 0x7f00000003a8")
        self.screen.press("W")
        self.at(FIRST_COPY)

    def test_keys_and_the_mouse_move_the_cursor(self):
        self.screen.press("N", "N").wait("Word at 0x7f00000003a0")
        for key, address in (("j", "3a8"), ("Down", "3b0"), ("l", "3b8"), ("h", "3b0"),
                             ("k", "3a8"), ("End", "3f8"), ("Home", "000"), ("PageDown", "3d0")):
            self.screen.press(key).wait(f"Word at 0x7f0000000{address}")
        lines = self.screen.enter("g", "list").wait("Word at 0x7f00000003a0").splitlines()
        row = next(number for number, line in enumerate(lines) if "…03b0 " in line)
        self.screen.click(row, 40).wait("Word at 0x7f00000003b0")
        self.screen.click(row, 40).wait("Word at 0x7f00000003b8")
        self.screen.click(row, 40, button=65).wait("Word at 0x7f00000003d0")
        self.screen.click(1, 3).wait("Word at 0x7f0000000000")
        self.screen.press("Tab", "Tab", "Enter").wait("Word at 0x7f00000003a0")

    def test_search_and_the_value_tree(self):
        self.screen.press("N", "N", "Home").enter("/", "apple").wait("Word at 0x7f00000003a0")
        self.screen.press("v").wait("Value", "├ head %apple", r"└ tail cell …03b8 \[2 3 4\]")
        self.screen.press("j", "j", "Enter").wait("Word at 0x7f00000003b8")
        self.screen.enter("/", "pear").wait("No object matches 'pear'")

    def test_a_statement_at_the_prompt(self):
        self.screen.press(">").enter(":", "more = [kept 5]")
        self.screen.wait(f"step {self.last + 1}/{self.last + 1}", r"more is \[\[%apple 2 3 4\] 5\]")
        self.screen.enter(":", "psuh 1").wait(r"prompt:1:1: expected", "did you mean\\s+'push'")
        self.screen.press(":", "Up", "C-u", "Escape", "b").wait(f"step {self.last}/")

    def test_questions_are_views_whose_lines_lead_to_objects(self):
        self.screen.press("N", "N").enter("g", "0x7f00000003d0")
        self.screen.press("y").wait("is 2 references from the root list", "tail ×2")
        self.screen.press("j", "Enter").wait("Word at 0x7f00000003a0")
        self.screen.press("x").wait(r"24-byte cell at[\s│]+0x7f00000003a0")
        self.screen.press("C").wait("0 errors and 0 warnings in 3 objects")
        self.screen.press("i").wait(r"runtime +newmars:spec")
        self.screen.press("T").wait("3 objects, 72 B")
        self.screen.press("o").wait("0x7f00000003b8 +cell")
        self.screen.press("t", "l", "l").wait("72 B █{10} ▾ list", r"48 B █+·+ +▸ cell …03b8")
        self.screen.press("Enter").wait("Word at 0x7f00000003b8")
        self.screen.press(">").enter("d", "").wait(f"from step {BIND} to step {self.last}",
                                                   "0 appeared, 0 went, 3 moved")
        self.screen.press("?").wait("one step forward")
        self.screen.press("End").wait("quit")

    def test_an_export_in_mid_copy_carries_on(self):
        self.screen.enter("s", str(FIRST_COPY)).enter("e", "mid.json").wait("Exported step")
        snapshot = json.loads((self.folder / "mid.json").read_text())
        self.assertEqual([each["forwarded_to"] for each in snapshot["objects"]
                          if "forwarded_to" in each], ["0x7f0000000018"])
        self.screen.enter("e", "pop.sim").wait("never overwritten")
        self.assertEqual((self.folder / "pop.sim").read_text(), SCRIPT)

        again = self.open("mid.json")
        again.wait(f"step {FIRST_COPY}/{self.last}", "Press n to carry on")
        again.press(">").wait(r"kept is \[%apple 2 3 4\]")
        self.quit(again)


class Demos(ScreenCase):
    def test_the_menu_opens_a_demo_and_is_returned_to(self):
        demos = self.json("demo")
        screen = self.open()
        screen.wait(re.escape(demos[0]["summary"]))
        screen.press("Down", "Enter").wait(rf"{demos[1]['name']} +step 0/[1-9]",
                                           re.escape(f"# {demos[1]['summary']}"))
        lines = screen.press("m").wait("^ newmars$", "^ candy-v2$").splitlines()
        row = next(number for number, line in enumerate(lines) if "candy-leak" in line)
        screen.click(row, 10).wait("candy-leak +step 0/")
        screen.press("m", "End", "Enter").wait(rf"{demos[-1]['name']} +step 0/[1-9]")
        self.quit(screen)

    def test_every_demo_runs_to_its_end_with_whole_sentences(self):
        for demo in self.json("demo"):
            with self.subTest(demo["name"]):
                events = self.trace(self.text("demo", demo["name"], "--script"), status=(0, 1))
                longest = max(events, key=lambda event: len(event["text"]))
                screen = self.open("demo", demo["name"])
                screen.press(*["n"] * min(len(events), 12)).enter("s", str(longest["step"]))
                shown = screen.wait(f"step {longest['step']}/{len(events)}")
                self.assertIn(longest["text"], " ".join(shown.split()))
                if not demo["runtime"].startswith("newmars"):
                    self.assertNotRegex(shown, "(?i)frame|polarity|west|east\\b")
                screen.resize(160, 50).press(">").wait(f"step {len(events)}/", "Script", "Value")
                self.quit(screen)
