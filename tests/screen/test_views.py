"""The overview, the picture, the neighbourhood, Memory's arrows and completion."""
import re
import subprocess

from harness import SOURCE
from terminal import ScreenCase

# A cell has 24 bytes. Frame 1's lie below 0x3e8: `list` at 0x3d0 and 0x3b8, `pair` at 0x3a0, and
# the three of the first `scrap` from 0x388 down to 0x358.
SCRIPT = """\
runtime newmars
arena 1024 base 0x7f0000000000 slots 1
push 1
list = [1 2 3]
pair = [list list]
scrap = [4 5 6 7]
scrap = 0
kept = pop pair
"""
BUILT, FIRST_COPY = 5, 7


def legend(**sizes):
    """Patterns for these sizes. A state that is not named has none."""
    return [f"{state} {sizes.get(state, '')} " for state in
            ("live", "garbage", "marked", "forwarded", "new", "freed")]


def cells(screen):
    return "".join(re.findall(r"^[│|] +[…~]\w+ (.*?) *[│|]$", screen, re.M))


class Overview(ScreenCase):
    def snapshot_of(self, script, *options):
        self.call("sim", self.write("a.sim", script), "-o", "a.json", *options)
        return self.open("a.json")

    def test_a_dump_opens_on_its_figures_and_each_line_leads_on(self):
        screen = self.snapshot_of(SCRIPT, "--stop", BUILT)
        screen.wait("Runtime newmars:spec, in this snapshot", "3 roots, none guessed",
                    r"Heap +144 B in 6 objects: 72 B live, 72 B garbage \(50%\)",
                    "Check +0 errors", "Kinds +144 B █{10} cell ×6",
                    r"Holders +48 B .* \(shared\) cell …03b8 \[1 2 3\]",
                    r"24 B .* pair: cell …03a0 \[\[1 2 3\] 1 2 3\]")
        screen.press("Enter").wait("┌ Info")
        screen.press("q", "j", "Enter").wait("┌ Picture")
        screen.press("q", "End", "Enter").wait("Word at 0x7f00000003a0")
        self.quit(screen.press("O"))

    def test_a_finding_leads_to_its_object(self):
        screen = self.snapshot_of('runtime candy-v2\nlost = "x"\ndup lost leak\ndrop lost\n')
        address = re.search(r"leak at (0x\w+)", screen.wait("leak at"))[1]
        screen.press("j", "j", "j", "j", "Enter").wait(f"Word at {address}", "text count 1")
        self.quit(screen)

    def test_a_step_asks_for_what_the_models_collection_lacks(self):
        screen = self.snapshot_of(SCRIPT, "--stop", BUILT)
        screen.press("n").wait("Start a collection", "1  pop …")
        screen.press("Enter").type("pa").press("Tab", "Enter").wait(": pop pair", "copying")
        self.quit(screen)

    def test_with_nothing_to_collect_a_step_says_so(self):
        screen = self.snapshot_of("runtime newmars\nx = [1 2 3]\n")
        screen.wait("48 B in 2 objects")
        screen.press("c").wait("nothing more to run")
        self.quit(screen)


class Picture(ScreenCase):
    def start(self, step, **options):
        screen = self.open(self.write("a.sim", SCRIPT), "--stop", step, **options).press("P")
        screen.wait("a cell")
        return screen

    def test_a_pop_forwards_and_backwards(self):
        screen = self.start(BUILT)
        before = screen.wait(*legend(live="72 B", garbage="72 B"))
        # At two bytes to a cell, an object is 11 cells and a blank.
        self.assertEqual((cells(before).count("▞cell"), len(cells(before))), (3, 512))
        screen.press("n", "n").wait(f"step {FIRST_COPY}/", r"\*{4}", *legend(
            live="48 B", garbage="72 B", forwarded="24 B", new="24 B"))
        screen.press("N").wait(*legend(new="72 B", freed="144 B"))
        screen.enter("s", str(FIRST_COPY)).wait("forwarded 24 B", "freed  ")
        after = screen.press("B").wait(f"step {BUILT}/", *legend(live="72 B", garbage="72 B"))
        self.assertEqual(*(re.sub("[^▞█]", "", cells(each)[100:]) for each in (before, after)))
        screen.press("+", "+", "+", "+", "+", "c").wait("freed 144 B", "Esc close")
        self.quit(screen.press("q"))

    def test_opened_after_a_statement_it_shows_what_that_freed(self):
        screen = self.start(1000)
        screen.wait(*legend(new="72 B", freed="144 B"))
        self.quit(screen.press("P"))

    def test_the_cursor_is_memorys(self):
        screen = self.start(BUILT).enter("g", "pair")
        screen.wait("Picture", r"● live cell …03a0 \[\[1 2 3\] 1 2 3\]")
        screen.press("h").wait("● garbage cell …0388")
        screen.press("z").wait("1 B a cell", r"█cell \[2 3\]█")
        screen.press("k", "Enter").wait("Word at 0x7f0000000358")
        screen.press("P", "Z").wait("2 B a cell")
        screen.click(2, 8 + 4).wait("● …0008 ")
        screen.click(2, 8 + 4).wait("Word at 0x7f0000000008")
        self.quit(screen)

    def test_every_state_and_kind_has_its_own_sign_in_ascii(self):
        script = self.write("b.sim", 'runtime candy-v2\narena 512\na = ("text", (1, 2))\n')
        screen = self.open(script, "--stop", 1, environment="LC_ALL=C NO_COLOR=1").press("P")
        shown = screen.wait("a cell")
        signs = re.findall(r"(\S) (?:live|garbage|marked|forwarded|new|freed|written|records|"
                           r"no object|gap)\b", shown.split("# live")[1])
        self.assertTrue(shown.isascii(), shown)
        self.assertEqual(len({"#", *signs}), 10)
        screen.press("K").wait("Picture of kinds", r"# list \d+ B", r"[%=] text \d+ B", "#list")
        self.quit(screen.press("q"))

    def test_a_large_heap_is_worked_on_between_keys_and_played_from_its_events(self):
        count = 256 * 1024  # cells, which is 6 MiB
        generate = self.compile("tests/bench/generate.c", "-D_GNU_SOURCE", f"-I{SOURCE}")
        root = subprocess.check_output([generate, "frames", "scattered", str(count), "core",
                                        str(1 << 30)], cwd=self.folder, text=True).strip()
        screen = self.open("core", "--root", root).press(*"jk" * 10)
        screen.wait(f" in {count + 8} objects", "Check +0 errors")
        screen.press("P").wait("a cell", "┊.*\n.*", "live 6.0 MiB")
        screen.enter(":", f"pop {root}").enter("s", str(count))
        halfway = screen.wait(f"step {count}/", "forwarded 3.0 MiB", "live 3.0 MiB", "new 3.0 MiB")
        # The originals lie in no order, so every cell has both sorts, and half must show each.
        shares = [cells(halfway).count(each) for each in "»█"]
        self.assertLess(max(shares), 1.5 * min(shares))
        screen.press(*"+" * 9, "c").wait("freed 6.0 MiB", "new 6.0 MiB", "Esc close")
        screen.enter("s", str(count)).wait(f"step {count}/", "forwarded 3.0 MiB", "freed  ")
        self.quit(screen.press("q"))


class Pointers(ScreenCase):
    def start(self, name, **options):
        return self.open(self.write("a.sim", SCRIPT), "--stop", BUILT, **options).enter("g", name)

    def test_arrows_lead_from_the_objects_pointers_to_their_targets(self):
        screen = self.start("pair")
        screen.wait(r"^.{22} ╭─f1 …03a8 .*\n.{22}╭┼─f1 …03b0 .*\n.{22}╰┴▸f1 …03b8 ")
        screen.resize(80, 8).wait(r"↓f1 …03b0 ")
        self.quit(screen)

    def test_the_neighbourhood_is_walked_both_ways(self):
        screen = self.start("list").press("a")
        screen.wait(r"● cell …03b8 \[1 2 3\]", "Referred to by 3 +Holds 2",
                    "root list .*▸ head: 1 ", r"head of cell …03a0 .*▸ tail: cell …03d0 \[2 3\]")
        screen.press("l", "j", "l").wait(r"● cell …03d0 \[2 3\]", "tail of cell …03b8")
        screen.press("l").wait("no object to walk to")
        screen.press("h", "h").wait("● cell …03b8", "Referred to by 3")
        screen.press("j", "h").wait("● cell …03a0", "root pair")
        screen.press("h").wait("This is a root")
        screen.press("BSpace").wait("● cell …03b8")
        screen.press("Enter").wait("Word at 0x7f00000003b8")
        self.quit(screen)

    def test_a_row_of_the_retained_view_uses_the_width(self):
        script = self.write("b.sim", f"runtime newmars\nx = [{' '.join(map(str, range(99)))}]\n")
        screen = self.open(script, "--stop", 1, size=(120, 24)).press("t")
        screen.wait(r"x: cell …\w+ \[0 1 2 .* 25 26 27 ")
        screen.press("l", "l", "a").wait(r"● cell …\w+ \[1 2 3 ")
        self.quit(screen.press("q"))


class Completion(ScreenCase):
    def test_each_prompt_completes_its_own_words(self):
        (self.folder / "old runs").mkdir()
        for name in ("first.json", "fifth\x1b[2J.json"):
            self.write(f"old runs/{name}", "")
        screen = self.open(self.write("a.sim", SCRIPT), "--stop", BUILT)
        for key, typed, line, listed in (
                (":", "p", ":p", "pop +push"), (":", "x = po", ":x = pop", ""),
                (":", "y = [li", ":y = \\[list", ""), (":", "zz", ":zz", "Nothing"),
                ("g", "sc", "Go to: scrap", ""), ("p", "forw", "Break at: forward", ""),
                ("/", "ce", "/cell", ""), ("e", "ol", "Export to: old runs/", ""),
                ("d", "old runs/f", "Compare with: old runs/fi", r"fifth\\.*json +first.json")):
            screen.press(key).type(typed).press("Tab").wait(f"^{line}$", listed)
            screen.press("C-u", "Escape")
        self.quit(screen)
