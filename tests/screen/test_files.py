"""A file that changes while the screen shows it."""
import os
import sys

from harness import SOURCE
from terminal import ScreenCase

sys.path.append(str(SOURCE / "tests" / "commands"))
from cores import Arena  # noqa: E402


class Changes(ScreenCase):
    def setUp(self):
        super().setUp()
        self.core = self.write("core", Arena([11, 12]).core())

    def test_a_core_that_is_written_in_place_is_no_longer_shown(self):
        screen = self.open("core")
        screen.wait(r"\[11 12 0\]")
        os.truncate(self.core, 0)
        self.assertNotIn("11 12", screen.wait("core has changed on disk", "L opens it again"))
        screen.press("j", "L").wait("is empty")
        self.core.write_bytes(Arena([21, 22, 23]).core())
        screen.press("L").wait("Overview", "72 B in 3 objects")
        self.quit(screen)

    def test_one_that_is_replaced_is_shown_as_it_was_and_then_compared(self):
        screen = self.open("core")
        screen.wait(r"\[11 12 0\]")
        self.write("newer", Arena([21, 11, 12]).core()).rename(self.core)
        screen.wait("has changed on disk", r"\(changed since\)", r"\[11 12 0\]")
        screen.press("L").wait("Diff from the last look", "1 appeared")
        self.assertNotIn("changed since", screen.press("Escape").wait("72 B in 3 objects"))
        self.quit(screen)

    def test_a_script_that_is_edited(self):
        self.write("a.sim", "runtime newmars\nx = [1 2]\n")
        screen = self.open("a.sim", "--stop", 1)
        screen.wait(r"\[1 2\]")
        self.write("a.sim", "runtime newmars\nx = [3 4]\ny = 5\n")
        screen.wait("a.sim has changed on disk")
        screen.press("L", "n").wait(r"\[3 4\]")
        self.quit(screen)
