"""The screen on dumps that the real runtimes wrote."""
import re

from harness import corpus, load
from terminal import ScreenCase


class RealDumps(ScreenCase):
    def dump(self, runtime, name, *options, suffix="core"):
        folder = corpus(runtime)
        self.expected = load(folder / f"{name}.expected.json")
        screen = self.open(folder / f"{name}.{suffix}.zst", *options)
        screen.wait("step 0/0", "Overview", "e export")
        return screen.press("O")

    def test_a_copy_that_was_caught_halfway_is_carried_on(self):
        screen = self.dump("nockvm", "c-copy").press("O")
        screen.wait(r"halfway\W+through\W+a\W+collection", "Press n to carry on")
        screen.press("n").wait("step 1/", ": pop result")
        screen.press("N").wait(f"Popped frame {len(self.expected['frames']) - 1}")
        self.quit(screen)

    def test_so_is_a_mellow_collection(self):
        screen = self.dump("mellow", "mid_collection", "--symbols",
                           corpus("mellow") / "mid_collection.nm")
        screen.press("n").wait("step 1/", ": collect 0")
        self.quit(screen)

    def test_a_real_forwarding_pointer_is_found_and_followed(self):
        for name in ("a-forwarded-east", "b-forwarded-east", "c-forwarded"):
            screen = self.dump("newmars", name)
            screen.wait("▒copies▒", "f\\d dying")
            shown = screen.enter("/", "forwarded").wait("FORWARDED")
            start = re.search("Word at (0x\\w+)", shown)[1]
            copies = {each["from"]: each["to"] for each in self.expected["forwarded"]}
            screen.press("Enter").wait(f"Word at {copies[start]}")
            self.quit(screen)

    def test_an_interpreter_shows_its_work_and_follows_an_offset(self):
        screen = self.dump("nockvm", "d-deep")
        screen.wait("persistent█", "▸f119 list:12 cons", "f119 cons, next: h")
        screen.wait("f118 calls arm 19")
        record = self.expected["frames"][-1]["work"][-1]
        offset = int(record["nouns"]["head"], 16) % (1 << 60)
        head = int(self.expected["pma"]["base"], 16) + 8 * offset
        screen.enter("g", hex(int(record["at"], 16) + 8)).wait("offset_cell")
        screen.press("Enter").wait(f"Word at {head:#x}", "Memory: persistent arena")
        self.quit(screen)

    def test_a_drop_on_a_candy_core_lowers_the_count(self):
        for name in ("candy-v1-graph", "candy-v2-graph"):
            screen = self.dump("candy", name)
            shared = max(self.expected["objects"], key=lambda each: each["refcount"] or 0)
            screen.enter(":", f"drop {shared['address']}")
            screen.wait("step 1/1", rf"\*…\w+ \w+ │ count {shared['refcount'] - 1} ")
            screen.press("b").wait("step 0/1", rf"│ count {shared['refcount']} ")
            self.quit(screen)

    def test_a_mellow_core_names_the_string_that_its_collection_will_lose(self):
        folder = corpus("mellow")
        screen = self.dump("mellow", "null_gap", "--symbols", folder / "null_gap.nm",
                           "--types", folder / "null_gap.types.mlo")
        screen.wait("░threads░.*▓{3}.*█{3}")
        shown = screen.press("C").wait("would-free-live", "after the gap")
        lost = re.search("would-free-live at (0x\\w+)", shown)[1]
        screen.press("Enter").wait(f"Word at {lost}")
        screen.enter(":", "collect").wait("step 1/")
        screen.enter("p", lost).press("r")
        screen.wait("Stopped by", r"still\s+reachable")
        self.quit(screen)

    def test_a_btype_image_with_and_without_roots(self):
        name, options = "master_chain_graph", ("-r", "btype:2017-02")
        screen = self.dump("btype", name, *options, suffix="bin")
        self.assertNotIn("unreachable", screen.wait("No roots are known", "┌ untyped count"))
        self.quit(screen)
        root = self.expected["roots"][0]
        screen = self.dump("btype", name, *options, "--root", f"{root['word']}:{root['type']}",
                           "--types", corpus("btype") / f"{name}.types.bt", suffix="bin")
        screen.press("t", "l").wait(f"▸ {root['type']} {root['word']} ")
        screen.press("Enter").wait(f"Word at {root['word']}", f"┌ {root['type']} count")
        self.quit(screen)

    def test_marking_an_ocaml_core(self):
        screen = self.dump("ocaml", "ocaml-values", "-r", "ocaml")
        screen.enter(":", "collect").wait("marking", "To be marked")
        self.assertNotIn("█", screen.press(">").wait("Marking is done").splitlines()[1])
        self.quit(screen)
