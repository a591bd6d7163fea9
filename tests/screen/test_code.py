"""The program's own code on the screen: its source, its stack, and the keys by function."""
import os
import re
import subprocess

from harness import SOURCE, need_emulator
from terminal import ScreenCase

setUpModule = need_emulator

SWEEPER = (SOURCE / "tests/programs/sweeper.c").read_text()
CALL, MARK = "call collect_garbage", "    object->reached = true;"
MARK_LINE = SWEEPER.splitlines().index(MARK) + 1


class Code(ScreenCase):
    def build(self, source=SWEEPER, *flags, name="vm.c", stop="collect_garbage"):
        (self.folder / "src").mkdir(exist_ok=True)
        self.source = self.write(f"src/{name}", source)
        subprocess.run(["cc", "-g", "-o", "../vm", "-x", "c", name, *flags],
                       cwd=self.source.parent, check=True)
        self.dump = self.stopped_in("./vm", stop)

    def start(self, statement=CALL, *options):
        self.screen = self.open(*self.dump, *options).enter(":", statement)
        self.at(1)
        return self.screen

    def at(self, step, *patterns):
        return self.screen.wait(rf"step {step}/", *patterns)

    def steps(self, key, value, **options):
        events = self.trace(CALL, "--from", *self.dump, **options)
        return [each for each in events if each[key] == value]

    def first_mark_shows(self, *patterns):
        self.start().press("n")
        self.at(2, *patterns)
        self.quit(self.screen)

    def test_a_step_shows_its_line_its_stack_and_what_it_wrote(self):
        self.build()
        self.screen = self.open(*self.dump)
        self.screen.press(":").wait(r"`call\s+collect_garbage")
        self.screen.type(CALL).press("Enter", "n")
        self.at(2, rf"mark_object, vm.c:{MARK_LINE} ─", rf"▸{MARK_LINE} {MARK}",
                r"\*….* reached 1", r"│ mark_object\b.*\n│ mark_values\b.*\n│ mark_roots\b")
        self.screen.press("Tab", "Tab", "j", "j").wait(r"▸\d+ +mark_values\(machine.stack")
        self.screen.press("C").wait("Nothing was checked")
        self.quit(self.screen.press("Escape"))

    def test_a_collection_that_was_caught_is_carried_on_and_watched_in_the_picture(self):
        self.build()
        events = self.trace("finish collect_garbage", "--from", *self.dump)
        marks, frees = ([each for each in events if each["event"] == name]
                        for name in ("mark", "free"))
        self.screen = self.open(*self.dump)
        self.screen.wait(r"Stopped by SIGTRAP, in collect_garbage \(vm.c:\d+\), halfway",
                         "← .*main")
        self.screen.press("n")
        self.at(1, ": finish collect_garbage")
        self.screen.press("P").enter("s", str(marks[-1]["step"]))
        marked = self.at(marks[-1]["step"], "█ live  ", r"▞ garbage \d", r"▓ marked \d",
                         "× freed  ")
        self.screen.enter("s", str(frees[-1]["step"]))
        self.at(frees[-1]["step"], "▞ garbage  ", r"× freed \d")
        self.screen.press(">")
        self.at(len(events), r"█ live \d", "▓ marked  ")
        self.screen.enter("s", str(marks[-1]["step"]))
        legend = re.compile("█ live.*\n.*")
        self.assertEqual(legend.findall(self.at(marks[-1]["step"])), legend.findall(marked))
        self.quit(self.screen.press("Escape"))

    def test_outside_the_collector_there_is_a_choice_and_functions_complete(self):
        self.build(stop="printf")
        self.screen = self.open(*self.dump).press("n")
        self.screen.wait("▸ 1  collect +Heapscope's model", "2  call collect_garbage …")
        self.screen.press("Escape").wait("step 0/0", "q quit")
        self.screen.press("n", "2").wait("^:call collect_garbage$")
        self.screen.press("C-w").type("mark_").press("Tab").wait("mark_children +mark_class")
        self.screen.type("r").press("Tab").wait("^:call mark_roots$")
        self.screen.press("Escape", "n", "Enter")
        self.at(1, ": collect ")
        self.quit(self.screen)

    def test_running_to_a_function_and_out_of_it(self):
        inlined = SWEEPER.replace("void rehash", "inline __attribute((always_inline)) void rehash")
        for source, level in (SWEEPER, "-O0"), (inlined, "-O2"):
            self.build(source, level)
            first = self.steps("event", "allocate")[0]["step"]
            last = self.steps("function", "rehash")[-1]["step"]
            self.start().enter("F", "rehash")
            self.at(first, r"│ allocate .*\n│ rehash ")
            self.screen.press("u")
            self.at(first + 1, "├ rehash, ")
            self.screen.press("n", "n", "U")
            self.at(first - 1)
            self.screen.press("F", "Enter")
            self.at(first)
            self.screen.press("F", "Enter")
            self.at(first, "No later call of rehash")
            self.screen.press("Tab", "Tab", "j", "u")
            self.at(last + 1, "├ sweep, ")
            self.screen.press("Escape", "N", "u").wait("no function to step out of")
            self.quit(self.screen)

    def test_a_write_to_a_buffer_is_shown_with_its_owner(self):
        self.build(SWEEPER.replace("    case K_ARRAY:\n",
                                   "    case K_ARRAY:\n array->elements.items[0].u.real = 1;\n"))
        step = self.steps("function", "mark_children", status=(0, 1))[0]["step"]
        self.start().enter("s", str(step))
        self.at(step, r"\*….* 0x3ff0000000000000 +buffer of the array at")
        self.quit(self.screen)

    def test_a_long_verdict_can_be_read_in_full(self):
        self.build(re.sub(r"mark_object\((proto->name|class->name|closure->captures\[i\])\);|"
                          r"mark_values\(proto->constants.*;", ";", SWEEPER))
        verdict, = self.steps("event", "return", status=1)
        self.start().press("N").wait("^ Error: freed-live", "V shows all")
        shown = self.screen.resize(80, 40).press("V").wait("Step ", "#0 ")
        self.assertIn(verdict["text"], " ".join(shown.replace("│", " ").split()))
        self.screen.press("j", "Enter", "x").wait("Explain", verdict["findings"][0]["address"])
        self.quit(self.screen.press("Escape"))

    def test_a_source_that_has_moved_is_found_beside_the_program_and_escaped(self):
        self.build()
        self.source.unlink()
        moved = self.write("vm.c", SWEEPER.replace(MARK, "\tescape\x1b[2J"))
        os.utime(moved, (2 ** 32, 2 ** 32))
        self.first_mark_shows(rf"▸{MARK_LINE}     escape\\.*\[2J", ", edited")

    def test_only_an_ordinary_source_file_is_read(self):
        instruction = r"▸0x[0-9a-f]+  \w"
        self.build(name="secret.txt")
        self.first_mark_shows(instruction, f"secret.txt:{MARK_LINE} ─", "was not found")
        self.build()
        for replace in (os.mkfifo, lambda path: path.symlink_to("secret.txt"),
                        lambda path: path.write_text(SWEEPER + "\n" * 2 ** 24)):
            self.source.unlink()
            replace(self.source)
            self.first_mark_shows(instruction, "vm.c was not found")

    def test_without_debug_information_there_is_the_symbol_and_the_instruction(self):
        self.write("bare.c", "#include <stdlib.h>\nvoid *block;\n"
                             "void bare(void) { block = malloc(99); }\n")
        subprocess.run(["cc", "-c", "bare.c"], cwd=self.folder, check=True)
        self.build(SWEEPER, "-x", "none", "../bare.o")
        self.start("call bare").press("n")
        self.at(2, "bare in vm", r"▸0x\w+  (call|bl) ", "no debug information", "allocated 99 B")
        self.quit(self.screen)

    def test_escape_and_control_c_cancel_code_that_never_returns(self):
        self.build(SWEEPER + "void spin(void) { for (;;); }\n")
        self.start("call spin", "--set", f"budget={2 ** 60}")
        for key in "Escape", "C-c":
            self.screen.press("n").wait("Esc cancels")
            self.screen.press(key)
            self.at(1, "q quit")
        self.quit(self.screen)
