"""The program's own collector, run on its core, against a second core from after the real run."""
import subprocess

from cells import emulated_core, on_x86
from harness import SOURCE, Case, need, need_emulator

setUpModule = need_emulator

# Each is planted by replacing one piece of a VM's source.
MISSED_FIELD = ("sweeper", "    mark_object(proto->name);\n", "")
MISSED_ROOT = ("sweeper", "        mark_object(machine.calls[i].callee);\n", "        ;\n")
SCRIBBLE = ("sweeper", "    mark_object(proto->name);\n",
            "    mark_object(proto->name);\n    proto->name->text[0]++;\n")
UNFORWARDED = ("copier", "        forward(&node->cdr);\n", "")
SHORT_COPY = ("copier", "old, old->bytes);",
              "old, old->bytes - (old->tag == T_INTEGER ? 8 : 0));")

COLLECTORS = {"sweeper": "collect_garbage", "copier": "collect"}


class CoreCase(Case):
    def cores(self, command, *stops, finishes=1):
        """Takes `before` where the gdb commands lead, and `after` so many returns later."""
        need("gdb")
        steps = [*stops, "gcore before", "delete", *["finish"] * finishes, "gcore after"]
        done = subprocess.run(["gdb", "-nx", "-batch", "-ex", "set breakpoint pending on",
                               *(f"-ex={step}" for step in steps), "--args", *command],
                              capture_output=True, text=True, cwd=self.folder, timeout=120)
        self.assertTrue((self.folder / "after").exists(), done.stdout + done.stderr)

    def heap(self, *dump):
        return self.json("objects", *dump, "--limit", 0)

    def assert_same_heap(self, statement, *options):
        events = self.trace(statement, "--from", "before", *options, "-o", "emulated.json")
        self.assertEqual((events[-1]["event"], events[-1]["findings"]), ("return", []))
        self.assertEqual(self.heap("emulated.json"), self.heap("after", *options))
        self.assertEqual(self.json("check", "emulated.json")["findings"], [])
        return events


def addresses(events, name, key="address"):
    return sorted(each[key] for each in events if each["event"] == name)


class OwnVms(CoreCase):
    vm = ("-r", "vm.json")

    def build(self, name, old="", new="", flags=()):
        need("cc")
        source = (SOURCE / f"tests/programs/{name}.c").read_text()
        self.assertIn(old, source)
        self.source = source.replace(old, new, 1)
        program = self.compile(self.write(f"{name}.c", self.source), *flags)
        self.call("describe", program, "-o", "vm.json")
        return program

    def stop_at_collector(self, name, *arguments, **options):
        self.cores([self.build(name, *arguments, **options)], f"break {COLLECTORS[name]}", "run")

    def line_of(self, text):
        return self.source[:self.source.index(text)].count("\n") + 1

    def test_marking_and_sweeping(self):
        for flags in (), ("-O2", "-DNAN_BOXED"):
            self.stop_at_collector("sweeper", flags=flags)
            before = self.heap("before", *self.vm)
            events = self.assert_same_heap("call collect_garbage", *self.vm)
            live = sorted(each["address"] for each in self.heap("after", *self.vm))
            self.assertEqual(addresses(events, "mark"), live)
            self.assertEqual(addresses(events, "free"),
                             sorted({each["address"] for each in before} - set(live)))
            self.assertEqual(events[-1]["freed"], len(before) - len(live))

    def test_a_sentence_says_who_did_what(self):
        self.stop_at_collector("sweeper")
        first = next(each for each in self.trace("call collect_garbage", "--from", "before",
                                                 *self.vm) if each["event"] == "mark")
        line = self.line_of("object->reached = true")
        self.assertEqual((first["function"], first["source_line"]), ("mark_object", line))
        self.assertRegex(first["text"],
                         rf'^mark_object \(sweeper.c:{line}\) marked the string "on the stack" at')

    def test_copying(self):
        address, tag = "    old->forwarded = fresh;\n", "    old->tag = T_FORWARDED;\n"
        for order, flags in (address + tag, ()), (tag + address, ()), (address + tag, ("-O2",)):
            self.stop_at_collector("copier", address + tag, order, flags=flags)
            live = [each["address"] for each in self.heap("before", *self.vm) if each["reachable"]]
            events = self.assert_same_heap("finish collect", *self.vm)
            self.assertEqual(addresses(events, "forward", "from"), live)
            self.assertEqual(addresses(events, "forward", "to"),
                             [each["address"] for each in self.heap("after", *self.vm)])
            self.assertEqual(events[-1]["moved"], len(live))

    def test_from_halfway(self):
        for name, function, depth in (("sweeper", "mark_children", 2), ("sweeper", "release", 3),
                                      ("copier", "scan", 2)):
            with self.subTest(function):
                self.cores([self.build(name)], f"break {function}", "ignore 1 2", "run",
                           finishes=depth)
                self.assert_same_heap(f"finish {COLLECTORS[name]}", *self.vm)

    def test_each_bug_is_named_with_its_line(self):
        for bug, code, reason, culprit in (
                (MISSED_FIELD, "freed-live", "the name of the proto", "    free(object);"),
                (MISSED_ROOT, "freed-live", "the root calls", "    free(object);"),
                (SCRIBBLE, "altered", "nethod|sunning", "proto->name->text[0]++"),
                (UNFORWARDED, "stale-pointer", "the cdr of the pair", "old->tag = T_FORWARDED"),
                (SHORT_COPY, "altered", "integer", "struct node *fresh = memcpy")):
            with self.subTest(code=code, reason=reason):
                self.stop_at_collector(*bug)
                events = self.trace(f"call {COLLECTORS[bug[0]]}", "--from", "before", *self.vm,
                                    status=1)
                finding, = events[-1]["findings"]
                self.assertEqual((finding["code"], finding["source_line"]),
                                 (code, self.line_of(culprit)))
                self.assertRegex(finding["message"], reason)
                self.assertEqual(events[finding["step"] - 1]["source_line"], finding["source_line"])

    def test_resume_names_the_first_use_of_what_was_freed(self):
        use = "    return machine.calls[0].callee->proto->name->text[0];\n}\n\n/* NOLINTEND"
        program = self.build(*MISSED_FIELD)
        self.source = self.source.replace("    return 0;\n}\n\n/* NOLINTEND", use)
        self.cores([self.compile(self.write("sweeper.c", self.source))],
                   "break collect_garbage", "run")
        self.call("describe", program, "-o", "vm.json")
        last = self.trace("finish\nresume", "--from", "before", *self.vm, status=1)[-1]
        name, = (each for each in self.heap("before", *self.vm) if each.get("value") == "running")
        self.assertEqual((last["event"], last["address"], last["function"], last["source_line"]),
                         ("use", name["address"], "main", self.line_of("    return machine.calls")))
        self.assertRegex(last["text"], r"which was freed at step \d+, by release")

    def test_resume_names_the_first_use_of_what_was_moved(self):
        self.stop_at_collector("copier")
        events = self.trace("finish\nresume", "--from", "before", *self.vm, status=1)
        self.assertEqual((events[-1]["event"], events[-1]["source_line"]),
                         ("use", self.line_of("        if (node_at(old_space, at)->tag")))
        self.assertIn(events[-1]["address"], addresses(events, "forward", "from"))

    def test_a_healthy_program_runs_to_its_end(self):
        self.stop_at_collector("sweeper")
        events = self.trace("finish\nresume", "--from", "before", *self.vm)
        self.assertIn("ended the program, with status 0", events[-1]["text"])
        printed = "".join(each["output"] for each in events if each["event"] == "output")
        self.assertIn("object 0x", printed)

    def test_going_back_and_watching(self):
        self.stop_at_collector("sweeper")
        dump = ("-e", "call collect_garbage", "--from", "before", *self.vm)
        events = self.trace("", *dump)
        mark = [each for each in events if each["event"] == "mark"][3]
        cleared, = (each for each in events if each["event"] == "write"
                    and int(each["address"], 16) == int(mark["address"], 16) + 9)
        word = hex(int(mark["address"], 16) + 8)
        self.assertEqual(self.json("sim", *dump, "--watch", word)["step"], mark["step"])
        self.assertEqual(self.json("sim", *dump, "--last-write", word)["step"], cleared["step"])
        last_mark = [each for each in events if each["event"] == "mark"][-1]
        back = self.json("sim", *dump, "--back", "--break", "mark", "-o", "back.json")
        self.assertEqual(back["event"], last_mark)
        self.call("sim", *dump, "--stop", last_mark["step"], "-o", "forward.json")
        self.assertEqual(self.text("export", "back.json"), self.text("export", "forward.json"))

    def test_a_snapshot_within_a_call_cannot_carry_on(self):
        self.stop_at_collector("copier")
        dump = ("-e", "call collect", "--from", "before", *self.vm)
        forward = [each for each in self.trace("", *dump) if each["event"] == "forward"][2]
        self.call("sim", *dump, "--stop", forward["step"], "-o", "half.json")
        moved = {each["address"]: each.get("forwarded_to") for each in self.heap("half.json")}
        self.assertEqual(moved[forward["from"]], forward["to"])
        done = self.call("check", "half.json")
        self.assertIn(b"cannot carry on", done.stderr)
        self.assertIn("cannot carry on", self.error("sim", "--from", "half.json", "-e", "finish"))

    def test_a_statement_that_cannot_be_run(self):
        self.stop_at_collector("sweeper")
        for statement, message in (("call", "expected a function"), ("call nothing", "no symbol"),
                                   ("call machine", "is a variable"),
                                   ("call sweep 1 2 3 4 5 6 7", "at most 6 arguments"),
                                   ("call sweep unknown", "is no root, symbol or number"),
                                   ("finish sweep", "name one of collect_garbage, main")):
            self.assertIn(message, self.error("sim", "--from", "before", *self.vm, "-e", statement))


@on_x86
class AArch64(CoreCase):
    """QEMU lays a process out the same way each time, so two runs give the two cores."""

    SYSROOT = "/usr/aarch64-linux-gnu"

    def test_each_vm(self):
        need("aarch64-linux-gnu-gcc")
        for name, collector in COLLECTORS.items():
            source = (SOURCE / f"tests/programs/{name}.c").read_text().replace(
                f"    {collector}();\n",
                f"""    if (*getenv("COLLECT") == 'y') {collector}();\n    abort();\n""")
            subprocess.run(["aarch64-linux-gnu-gcc", "-O1", "-g", "-o", "vm",
                            self.write("vm.c", source)], cwd=self.folder, check=True)
            self.call("describe", "vm", "-o", "vm.json")
            for core, collects in ("before", "n"), ("after", "y"):
                emulated_core(self.folder, "qemu-aarch64", "-L", self.SYSROOT, "-E",
                              f"COLLECT={collects}", "./vm")[0].rename(self.folder / core)
            events = self.assert_same_heap(f"call {collector}", "-r", "vm.json",
                                           "--sysroot", self.SYSROOT, "--symbols", "vm")
            self.assertGreater(events[-1]["freed"], 0)


@on_x86
class Lua(CoreCase):
    SCRIPT = """
        collectgarbage("%s")
        local kept, weak = {}, setmetatable({}, {__mode = "kv"})
        for i = 1, 300 do
            local t = setmetatable({i .. "", coroutine.create(print)}, {__gc = function() end})
            kept[i %% 7], weak["k" .. i] = t, t
        end
        collectgarbage()"""

    def test_a_full_collection(self):
        need("lua5.4")
        for mode in "incremental", "generational":
            self.cores(["lua5.4", "-e", self.SCRIPT % mode], "break lua_gc if $rsi == 2", "run")
            before = {each["address"] for each in self.heap("before")}
            events = self.assert_same_heap("finish")
            gone = before - {each["address"] for each in self.heap("after")}
            self.assertLessEqual(gone, set(addresses(events, "free")))
            self.assertGreater(len(gone), 20)
            called = self.trace("call lua_gc main 2", "--from", "before")
            self.assertEqual(addresses(called, "free"), addresses(events, "free"))

    def test_from_the_middle_of_the_sweep(self):
        need("lua5.4")
        self.cores(["lua5.4", "-e", self.SCRIPT % "incremental"], "break lua_gc if $rsi == 2",
                   "run", "break free", "ignore 2 30", "continue", "frame function lua_gc")
        self.assert_same_heap("finish lua_gc")
