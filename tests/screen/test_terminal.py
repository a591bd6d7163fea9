"""The screen on any terminal, at any size, and the terminal afterwards."""
import os
import re
import signal
import subprocess
import unicodedata

import picture
from harness import DATA, SOURCE, need
from terminal import ScreenCase

MID_COPY = ("demo", "pop-shared", "--stop", 7)


def columns(line):
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else not unicodedata.combining(each)
               for each in line)


class Looks(ScreenCase):
    def test_the_saved_screen(self):
        self.assertEqual(self.open(*MID_COPY).wait("step 7/", "q quit"),
                         (DATA / "pop-shared.screen").read_text())
        self.assertIn((DATA / "pop-shared.screen").read_text(),
                      (SOURCE / "docs" / "screen.md").read_text())

    def test_the_picture_in_the_readme_is_of_this_program(self):
        need("tmux")
        words = [re.findall(r">([^<\n]+)</text>", svg) for svg in
                 (picture.draw(self.folder), (SOURCE / "docs" / "screen.svg").read_text())]
        self.assertEqual(*words, "tests/screen/picture.py draws it again")

    def test_any_size_keeps_the_place(self):
        screen = self.open(*MID_COPY)
        place = re.search("Word at 0x[0-9a-f]+", screen.wait("Word at"))[0]
        for view in ("Escape", "?", "t", "v", "O", "P", "a"):
            screen.press(view)
            for size in ((1, 1), (2, 200), (200, 2), (12, 4), (13, 11), (63, 17), (130, 8)):
                screen.resize(*size).wait()
        screen.resize(80, 24).press("Enter").wait("step 7/", place)
        screen.press(":").resize(1, 1).resize(100, 30).press("Escape").wait("step 7/", place)
        self.quit(screen)

    def test_plain_terminals_get_ascii_and_every_cue(self):
        for environment in ("LC_ALL=C", "TERM=vt100"):
            shown = self.open(*MID_COPY, environment=environment).wait("step 7/", "q quit")
            self.assertTrue(shown.isascii(), shown)
            self.assertRegex(shown, r"\*~[0-9a-f]{4} 0xe[0-9a-f]{15} \| head FORWARDED ->")
            self.assertRegex(shown, r"\+ Frames -+\+")

    def test_the_editing_keys_work_where_terminfo_does_not_list_them(self):
        screen = self.open(*MID_COPY, environment="TERM=vt100")
        for key, address in (("End", "2f8"), ("Home", "000"), ("PageDown", "..[1-9a-f]|.[1-9].")):
            screen.press(key).wait(f"Word at 0x7f0000000({address})")
        self.quit(screen)

    def test_a_sequence_may_take_as_long_as_the_users_escdelay(self):
        screen = self.open(*MID_COPY, environment="ESCDELAY=600000")
        screen.press("Escape").type("OF").wait("Word at 0x7f00000002f8")
        self.quit(screen)

    def test_no_color_leaves_colour_out_and_no_background_is_set(self):
        def colours(environment):
            screen = self.open(*MID_COPY, environment=environment)
            screen.wait("q quit")
            return set(re.findall(r"\x1b\[(?:\d+;)*([34][0-8])m", screen.capture("-e")))

        self.assertEqual(colours("NO_COLOR=1"), set())
        self.assertTrue({"32", "35"} <= colours("") <= {"31", "32", "35", "36"})

    def test_text_from_the_heap_stays_text_in_its_columns(self):
        script = self.write("text.sim", 'runtime candy-v2\n'
                            'a = "\\x1b[2J\\x07\\0"\nb = "日本語の文字列がここにあります"\n'
                            'c = "e\u0301\\u{202e}x"\n')
        shown = self.open(script, "--stop", 3).wait("step 3/3", "q quit")
        self.assertIn(r'a "\x1b[2J\x07', shown)
        self.assertIn('b "日本語', shown)
        self.assertNotIn("\u202e", shown)
        self.assertEqual({columns(line) for line in shown.splitlines()[2:19]}, {80})


class Manners(ScreenCase):
    def test_without_a_terminal_it_names_the_command_to_use(self):
        script = self.write("a.sim", "runtime newmars\nx = [1 2]\n")
        self.call("sim", script, "-o", "a.json")
        for arguments, advice in (((), "--help"), (("a.json",), "heapscope info a.json"),
                                  (("a.sim",), "heapscope sim"), (MID_COPY, "heapscope sim")):
            message = self.error(*arguments)
            self.assertIn("needs a terminal", message)
            self.assertIn(advice, message)

    def test_a_terminal_that_cannot_do_it_is_named(self):
        for name in ("dumb", "no-such-terminal"):
            self.open(*MID_COPY, environment=f"TERM={name}").wait(f"'{name}' cannot", "status 2")

    def test_a_dump_that_is_slow_to_open_shows_progress_and_can_be_given_up(self):
        endless = "while head -c 1M /dev/zero; do sleep 0.02; done"
        screen = self.shell(f'{endless} | {self.command("-")}; echo "status $?"; exec cat')
        screen.wait("heapscope  opening -", "Esc cancels")
        screen.press("n", "Escape").wait("^status 0$")

    def test_a_dump_may_come_through_standard_input(self):
        self.write("a.sim", "runtime newmars\nx = [1 2]\n")
        screen = self.shell(f'cat a.sim | {self.command("-")}; echo "status $?"; exec cat')
        screen.wait("step 0/1")
        screen.press("n").wait(r"x is \[1 2\]")
        self.quit(screen)

    def assert_restored(self, screen):
        screen.wait("^same modes$")
        flags = ("alternate_on", "mouse_any_flag", "keypad_cursor_flag", "cursor_flag")
        self.assertEqual([screen.flag(each) for each in flags], ["0", "0", "0", "1"])

    def start(self, before="", afterwards=""):
        need("pgrep")
        screen = self.shell(f'{before} ulimit -c 0; before=$(stty -g); '
                            f'{self.command(*MID_COPY)}; '
                            f'[ "$before" = "$(stty -g)" ] && echo && echo "same modes"; '
                            f'{afterwards} exec cat')
        screen.wait("step 7/")
        self.assertEqual(screen.flag("alternate_on"), "1")
        return screen

    def test_the_terminal_is_restored_on_every_exit(self):
        self.assert_restored(self.start().press("q"))
        for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGABRT):
            screen = self.start()
            os.kill(int(subprocess.check_output(["pgrep", "-P", screen.flag("pane_pid")])), ending)
            self.assert_restored(screen)

    def test_suspending_restores_it_and_resuming_takes_it_back(self):
        screen = self.start("set -m;", "read -r; fg;").press("C-z")
        self.assert_restored(screen)
        screen.press("Enter").wait("step 7/")
        screen.press("n").wait("step 8/")


class Processes(ScreenCase):
    def test_a_new_look_shows_what_changed(self):
        child = subprocess.Popen([self.compile("tests/programs/grower.c")], stdin=subprocess.PIPE,
                                 stdout=subprocess.PIPE)
        self.addCleanup(child.communicate)
        child.stdout.readline()
        screen = self.open("--pid", child.pid)
        screen.wait(f"process {child.pid}", r"\[1 0\]")
        child.stdin.write(b"\n")
        child.stdin.flush()
        child.stdout.readline()
        screen.press("L").wait("1 appeared, 0 went, 0 moved, 0 changed, 1 unchanged", r"\[2 1 0\]")
        self.quit(screen.press("Escape"))
