"""`verify`, on programs that count their own collections, and with bugs planted in them."""
import json
import os
import pty
import re
import select
import shlex
import signal
import subprocess
import time

from cells import on_x86
from harness import PROGRAM, SOURCE, Case, missing, need, need_emulator

# Each replaces one piece of a VM's source. The copier gets two collections of an empty heap first.
MISSED_FIELD = ("        mark(((struct box *)object)->content);\n", "")
MISSED_ROOT = ("    mark(vm.result);\n", "")
NO_BARRIER = ("    if (is_marking)\n        mark(content);\n", "")
UNROOTED = ("vm.stack[vm.depth - 1];\n    collect();\n    vm.result = temporary == pop() ?",
            "pop();\n    collect();\n    vm.result = temporary->marked && 0 ?")
EARLY = ('    symbol("unused");\n', '    collect();\n    collect();\n    symbol("unused");\n')
UNFORWARDED = ("        forward(&node->cdr);\n", "")
SHORT_COPY = ("old, old->bytes);", "old, old->bytes - 8);")

HOST = """
#include <dlfcn.h>
int main(int count, char **arguments)
{
    for (int i = 0; i < 2; i++) {
        void *library = dlopen("./libvm.so", RTLD_NOW);
        ((int (*)(char **))dlsym(library, "play"))(arguments + 1);
        dlclose(library);
    }
}"""


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("it did not come to pass")


def state_of(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:
            return file.read().rpartition(")")[2].split()[0]
    except OSError:
        return "X"


class VerifyCase(Case):
    def build(self, *edits, name="mutator", flags=()):
        need("cc")
        self.source = (SOURCE / f"tests/programs/{name}.c").read_text()
        for old, new in edits:
            self.assertIn(old, self.source)
            self.source = self.source.replace(old, new, 1)
        self.compile(self.write("vm.c", self.source), "-pthread", *flags)
        self.call("describe", "vm", "-o", "vm.json")

    def line_of(self, text):
        return self.source[:self.source.index(text)].count("\n") + 1

    def verify(self, *command, options=("-r", "vm.json"), **more):
        done = self.call("verify", *options, "--report", "report.json", "--", *command, **more)
        self.output, self.said = done.stdout.decode(), done.stderr.decode()
        return json.loads((self.folder / "report.json").read_text())

    def assert_healthy(self, report, unchecked=0):
        calls, freed = map(int, re.search(r"calls (\d+) freed (\d+)", self.output).groups())
        self.assertEqual((report["findings"], report["collections"], report["checked"]),
                         ([], calls, calls - unchecked))
        self.assertEqual(report["sum"]["objects_before"] - report["sum"]["objects_after"], freed)

    def assert_finding(self, report, code, collection, pattern):
        finding, = report["findings"]
        self.assertEqual((finding["code"], finding["collection"]), (code, collection))
        self.assertRegex(finding["message"], pattern)
        self.assertIn(f"{finding['severity']}: {code} at {finding['address']}", self.said)
        return finding


class PlantedBugs(VerifyCase):
    def test_a_missed_field(self):
        for flags in (), ("-O2",):
            self.build(MISSED_FIELD, flags=flags)
            report = self.verify("./vm", "rounds", status=1)
            finding = self.assert_finding(report, "freed-live", 4,
                                          "number was freed, but the content of the box .* "
                                          "reached by stack0 → second")
            self.assertEqual((report["collections"], self.output), (4, ""))
            caller = finding["backtrace"][1]
            self.assertEqual((caller["function"], caller["line"]),
                             ("play_rounds", self.line_of("else\n            collect") + 1))

    def test_a_missed_root(self):
        self.build(MISSED_ROOT)
        self.assert_finding(self.verify("./vm", "rounds", status=1), "freed-live", 6,
                            "the root result")

    def test_a_missing_write_barrier(self):
        self.build(NO_BARRIER)
        report = self.verify("./vm", "steps", status=1,
                             options=("-r", "vm.json", "--collector", "collect_step"))
        self.assert_finding(report, "freed-live", 3, "the content of the box")

    def test_an_unforwarded_pointer(self):
        self.build(EARLY, UNFORWARDED, name="copier")
        finding = self.assert_finding(self.verify("./vm", status=1), "stale-pointer", 3,
                                      "the cdr of the pair")
        self.assertGreater(finding["count"], 1)

    def test_a_short_copy_of_several_kinds_is_one_finding(self):
        self.build(EARLY, SHORT_COPY, name="copier")
        finding = self.assert_finding(self.verify("./vm", status=1), "altered", 3, "survived, but")
        self.assertGreater(finding["count"], 2)

    def test_a_collector_that_moves_without_a_described_forwarding_pointer(self):
        for edits, status in ((), 0), ((UNFORWARDED,), 1):
            self.build(*edits, name="copier")
            draft = json.loads((self.folder / "vm.json").read_text())
            draft["objects"] = [each for each in draft["objects"] if "forward" not in each]
            self.write("vm.json", json.dumps(draft))
            findings = self.verify("./vm", status=status)["findings"]
            self.assertEqual([each["code"] for each in findings], ["stale-pointer"] * status)

    def test_a_weak_table_that_keeps_a_freed_key(self):
        self.build(("    rehash(&machine.interned, machine.interned.capacity, true);\n", ""),
                   name="sweeper")
        self.assert_finding(self.verify("./vm", status=1), "stale-pointer", 1,
                            "the weak root interned.* where the string was freed")

    def test_an_unrooted_temporary_is_named_once(self):
        self.build(UNROOTED)
        report = self.verify("./vm", "rounds")
        finding = self.assert_finding(report, "unrooted", 8, "'temporary' of keep_across")
        self.assertEqual((finding["severity"], finding["variable"], finding["function"],
                          finding["line"], report["collections"]),
                         ("warning", "temporary", "keep_across_a_collection",
                          self.line_of("    vm.result = temporary") - 1, 10))
        self.verify("./vm", "rounds", options=("-r", "vm.json", "--strict"), status=1)

    def test_an_unrooted_temporary_in_a_register(self):
        self.build((UNROOTED[0], "pop();\n    collect();\n    calls += !temporary->kind && 0;"
                                 '__asm__ volatile("" : : "r"(temporary));\n    vm.result = 0 ?'),
                   flags=("-O2",))
        self.assert_finding(self.verify("./vm", "rounds"), "unrooted", 8, "'temporary' of keep")

    def test_an_unrooted_temporary_that_was_moved(self):
        self.build(("    collect();\n", "    struct node *held = symbols;\n    collect();\n"
                                        "    (void)held;\n"), name="copier")
        self.assert_finding(self.verify("./vm"), "unrooted", 1, "pair was moved to .* 'held' of")

    def test_skipping(self):
        self.build(MISSED_ROOT)
        report = self.verify("./vm", "rounds", options=("-r", "vm.json", "--skip", 2, "--every", 2),
                             status=1)
        self.assertEqual([row["collection"] for row in report["table"]], [4, 6])


class Sliding(VerifyCase):
    """Collection 2 is the first that has garbage, and so the first that moves anything."""

    DESCRIPTION = {
        "format": "heapscope-description", "version": 1, "name": "slider", "collector": "collect",
        "objects": [{"name": "cell", "c_type": "struct cell", "size": 24, "parts": [
            {"member": "number"}, {"member": "next", "object": "cell"}]}],
        "roots": [{"name": "roots", "at": "roots", "count": 3, "as": "pointer", "object": "cell"}],
        "heap": [{"first": "cells", "end": "u64[top]", "object": "cell"}]}
    UPDATE = "roots[i] = roots[i] ? roots[i]->new_place : NULL;"

    def slide(self, *edits, status=0, options=(), **changes):
        need("cc")
        source = (SOURCE / "tests/programs/slider.c").read_text()
        for old, new in edits:
            self.assertIn(old, source)
            source = source.replace(old, new)
        self.compile(self.write("vm.c", source))
        self.write("vm.json", json.dumps({**self.DESCRIPTION, **changes}))
        return self.verify("./vm", options=("-r", "vm.json", *options), status=status)

    def test_a_healthy_run(self):
        report = self.slide(options=["--strict"])
        self.assertEqual((report["findings"], report["table"][-1]["objects_after"],
                          report["sum"]["surviving_garbage"]), ([], int(self.output), 0))

    def test_fields_that_are_not_updated_are_stale_though_they_lead_to_objects(self):
        weak = {"name": "weak", "parts": [{"name": "target", "as": "pointer", "object": "cell",
                                           "weak": True}]}
        for more in [], [weak]:
            report = self.slide(("cell->next ? cell->next->new_place : NULL", "cell->next"),
                                objects=self.DESCRIPTION["objects"] + more, status=1)
            self.assert_finding(report, "stale-pointer", 2, "the next of the cell .* has moved to")

    def test_a_root_that_is_not_updated(self):
        report = self.slide((self.UPDATE, "if (i < 2) " + self.UPDATE), status=1)
        self.assert_finding(report, "stale-pointer", 2, "the root roots2")

    def test_a_root_that_is_cleared(self):
        report = self.slide((self.UPDATE, self.UPDATE.replace("] ?", "] && i < 2 ?")),
                            options=["--strict"], status=1)
        self.assert_finding(report, "altered", 1, "the root roots2 held the cell")

    def test_roots_that_change_places_are_no_fault(self):
        swap = "struct cell *first = roots[0]; roots[0] = roots[1]; roots[1] = first;"
        report = self.slide(("    plan_moves();\n", swap + "    return;\n"), options=["--strict"])
        self.assertEqual(report["findings"], [])

    def test_a_description_that_sees_no_live_object_proves_nothing(self):
        roots = [{**self.DESCRIPTION["roots"][0], "count": 0}]
        self.assertTrue(self.slide(roots=roots, options=["--strict"], status=1)["inconclusive"])
        self.assertIn("No root ever led to an object", self.said)


class SavedCore(VerifyCase):
    options = ("-r", "vm.json", "-o", "bad core")

    def follow_advice(self):
        """The last event of the command that the report ends with, as `sim` runs it."""
        words = shlex.split(self.said.splitlines()[-1])
        self.assertEqual(words[:2], ["heapscope", "bad core"])
        lines = self.text("sim", "--trace", "--from", *words[1:], status=(0, 1)).splitlines()
        return json.loads(lines[-1])

    def test_gdb_opens_the_moment_before(self):
        need("gdb")
        self.build(MISSED_FIELD)
        finding, = self.verify("./vm", "rounds", options=self.options, status=1)["findings"]
        shown = subprocess.run(
            ["gdb", "-nx", "-batch", "-ex", "bt", "-ex", "print calls", "-ex",
             f"print ((struct number *){finding['address']})->value", "-ex", "x/i $pc", "vm",
             "bad core"], cwd=self.folder, capture_output=True, text=True, timeout=120)
        self.assertRegex(shown.stdout,
                         r"#0  collect .*\n#1 .* in play_rounds (.*\n)*\$1 = 3\n\$2 = 4")
        self.assertNotRegex(shown.stdout + shown.stderr, "int3|brk|warning")
        self.assertEqual(self.json("check", "bad core", "-r", "vm.json")["findings"], [])

    def test_the_command_leads_to_the_guilty_write(self):
        need_emulator()
        self.build(MISSED_FIELD)
        finding, = self.verify("./vm", "rounds", options=self.options, status=1)["findings"]
        last = self.follow_advice()
        self.assertEqual((last["event"], last["address"], last["source_line"]),
                         ("free", finding["address"], self.line_of("free(object)")))

    def test_the_command_leads_to_the_use_of_a_temporary(self):
        need_emulator()
        self.build((UNROOTED[0], UNROOTED[1].replace("&& 0", "== 2 + calls")))
        self.verify("./vm", "rounds", options=self.options)
        last = self.follow_advice()
        self.assertEqual((last["event"], last["source_line"]),
                         ("use", self.line_of("    vm.result = temporary")))

    def test_a_healthy_run_saves_none(self):
        self.build()
        self.verify("./vm", "rounds", options=self.options)
        self.assertFalse((self.folder / "bad core").exists())

    def test_no_input_is_replaced(self):
        self.build()
        for option in "-o", "--report":
            for name in "vm", "vm.json":
                self.assertIn("input", self.error("verify", "-r", "vm.json", option, name, "./vm"))

    @on_x86
    def test_a_32_bit_program(self):
        need("gdb")
        self.build(MISSED_FIELD, flags=("-m32",))
        self.assert_finding(self.verify("./vm", "rounds", options=self.options, status=1),
                            "freed-live", 4, "the content of the box")
        shown = subprocess.check_output(["gdb", "-nx", "-batch", "-ex", "bt", "vm", "bad core"],
                                        cwd=self.folder, text=True, stderr=subprocess.STDOUT)
        self.assertRegex(shown, r"#0  collect .*\n#1 .* in play_rounds")


class HealthyRuns(VerifyCase):
    def test_the_table(self):
        self.build()
        self.assert_healthy(self.verify("./vm", "rounds"))
        # The first round keeps a number of 24 bytes and a pair of 32, and drops a number.
        self.assertRegex(self.said, r"\n +1 +3 +2 +80 B +56 B +0\n")
        self.assertRegex(self.said, r"\n10 collections, 10 checked: 0 errors and 0 warnings.\n\Z")

    def test_garbage_that_survives_is_counted(self):
        self.build(("        if (object->marked) {\n            object->marked = false;",
                    "        if (1) {\n            object->marked = false;"))
        table = self.verify("./vm", "rounds")["table"]
        self.assertEqual([row["surviving_garbage"] for row in table[:3]], [1, 2, 3])

    def test_our_other_vms(self):
        for name in "sweeper", "copier":
            for flags in (), ("-O2", "-DNAN_BOXED"), ("-static",):
                self.build(name=name, flags=flags)
                report = self.verify("./vm")
                self.assertEqual((report["findings"], report["sum"]["objects_before"],
                                  report["sum"]["objects_after"]),
                                 ([], self.output.count("object "), self.output.count("live ")))

    def test_steps_longjmp_threads_forks_and_signals(self):
        self.build()
        options = ("-r", "vm.json", "--collector", "collect", "--collector", "collect_step")
        for scene, shown in (("steps", ""), ("escapes", ""), ("threads", ""), ("fork", "child 3"),
                             ("signals", "signals 2")):
            with self.subTest(scene):
                self.assert_healthy(self.verify("./vm", scene, "rounds", options=options))
                self.assertIn(shown, self.output)

    def test_a_bug_is_found_after_longjmp_and_in_a_thread(self):
        self.build(("        mark(((struct pair *)object)->second);\n", ""))
        for scene in "escapes", "threads":
            self.assert_finding(self.verify("./vm", scene, status=1), "freed-live", 1, "the second")

    def test_threads_that_meet_within_the_collector(self):
        self.build()
        report = self.verify("./vm", "contention",
                             options=("-r", "vm.json", "--collector", "lock_and_collect"))
        self.assertEqual((report["findings"], report["collections"]), ([], 30))
        self.assertGreater(report["checked"], 0)

    def test_a_library_that_is_loaded_twice(self):
        self.build(flags=("-shared", "-fPIC"))
        (self.folder / "vm").rename(self.folder / "libvm.so")
        report = self.verify(self.compile(self.write("host.c", HOST)), "rounds")
        self.assertEqual((report["findings"], report["checked"]), ([], 20))

    def test_a_wrapper_and_a_sanitizer(self):
        self.build(flags=("-fsanitize=address",))
        self.assert_healthy(self.verify("sh", "-c", "exec ./vm rounds"))

    def test_a_root_that_the_user_gives_is_read_at_each_stop(self):
        self.build(EARLY, ("    forward(&symbols);\n", ""), name="copier")
        draft = json.loads((self.folder / "vm.json").read_text())
        draft["roots"] = [each for each in draft["roots"] if each.get("member") != "symbols"]
        self.write("vm.json", json.dumps(draft))
        report = self.verify("./vm", options=("-r", "vm.json", "--root", "symbols"), status=1)
        self.assert_finding(report, "stale-pointer", 3, "the root symbols")


class AsWithoutUs(VerifyCase):
    def start(self, **options):
        self.build()
        process = subprocess.Popen(
            [PROGRAM, "verify", "-r", "vm.json", "./vm", "waiting"], cwd=self.folder, text=True,
            **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
               **options})
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process, int(process.stdout.readline().split()[1])

    def test_input_output_and_status(self):
        self.build(("freed);\n    return 0;", "freed);\n    return 42;"))
        report = self.verify("./vm", "waiting", stdin="a\nb\n", status=42)
        self.assertEqual((report["collections"], self.output.split("\n", 1)[1]),
                         (2, "read a\nread b\ncalls 2 freed 0\n"))

    def test_the_program_inherits_our_signals_and_no_file_of_ours(self):
        self.build(("    push(NULL);\n    for (; *scenes",
                    '    system("grep Sig[BI] /proc/$PPID/status; ls /proc/$PPID/fd");\n'
                    '    system("ls /proc/self/fd");\n    push(NULL);\n    for (; *scenes'))
        for restores in True, False:
            alone = subprocess.check_output(["./vm"], cwd=self.folder, text=True,
                                            restore_signals=restores)
            self.verify("./vm", restore_signals=restores)
            self.assertEqual(*(re.sub("SigBlk.*", "", each) for each in (self.output, alone)))

    def test_a_crash(self):
        self.build()
        report = self.verify("./vm", "rounds", "crash", status=128 + signal.SIGSEGV,
                             options=("-r", "vm.json", "-o", "core"))
        self.assertIn("crashed with SIGSEGV, after collection 10", self.said)
        self.assertIn("play_crash", [each.get("function") for each in report["crash"]["backtrace"]])
        self.assertIn("before collection 10 is saved", self.said)

    def test_a_crash_within_the_collector(self):
        self.build(("    calls++;\n    finish_cycle", "    if (++calls == 3)\n        abort();\n"
                                                      "    finish_cycle"))
        self.verify("./vm", "rounds", status=128 + signal.SIGABRT)
        self.assertIn("crashed with SIGABRT, within collection 3", self.said)
        self.assertIn("Collection 3 was not checked: the program ended within it", self.said)

    def test_a_signal_to_us_goes_to_the_program(self):
        process, _ = self.start()
        process.terminate()
        self.assertEqual(process.wait(60), 128 + signal.SIGTERM)

    def test_no_process_outlives_us(self):
        process, pid = self.start()
        os.kill(pid, signal.SIGSTOP)
        process.kill()
        wait_until(lambda: state_of(pid) in "XZ")

    def test_a_program_that_is_stopped_and_continued(self):
        process, pid = self.start()
        os.kill(pid, signal.SIGSTOP)
        self.assertTrue(os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]))
        print("a", file=process.stdin, flush=True)
        os.kill(pid, signal.SIGCONT)
        self.assertEqual(process.stdout.readline(), "read a\n")
        os.kill(pid, signal.SIGSTOP)
        self.assertTrue(os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]))
        print("b", file=process.stdin, flush=True)
        process.send_signal(signal.SIGCONT)
        self.assertEqual(process.stdout.readline(), "read b\n")

    def test_job_control_at_a_terminal(self):
        need("bash")
        self.build()
        pid, terminal = pty.fork()
        if not pid:
            os.chdir(self.folder)
            os.execvp("bash", ["bash", "--norc", "-i"])
        self.addCleanup(os.waitpid, pid, 0)
        self.addCleanup(os.close, terminal)

        def type_and_expect(keys, expected):
            os.write(terminal, keys.encode())
            seen = b""
            while not re.search(expected.encode(), seen):
                self.assertTrue(select.select([terminal], [], [], 60)[0], seen)
                seen += os.read(terminal, 4096)

        type_and_expect(f"{PROGRAM} verify -r vm.json ./vm waiting\n", r"pid \d+")
        type_and_expect("\x1a", "Stopped")
        type_and_expect("fg\n", "waiting")
        type_and_expect("again\n", "read again")
        type_and_expect("\x03", "1 collection, 1 checked.* ended by SIGINT")


class Refusals(VerifyCase):
    def refusal(self, *arguments):
        done = self.call("verify", *arguments, status=2)
        self.assertEqual(done.stdout, b"")
        return done.stderr.decode()

    def test_before_the_program_has_done_anything(self):
        self.build()
        for arguments, message in (
                ((), "the PROGRAM is missing"),
                (("-r", "vm.json", "vm"), "write ./ before"),
                (("-r", "vm.json", "--every", 0, "./vm"), "give 1 or more"),
                (("-r", "vm.json", "--collector", "colect", "./vm"), "did you mean .?collect"),
                (("-r", "vm.json", "-o", "none/core", "./vm"), "cannot write"),
                (("-r", "newmars", "./vm"), "give the function .* with --collector"),
                (("./vm",), "give its description with -r")):
            self.assertRegex(self.refusal(*arguments), message)

    def test_a_stripped_program(self):
        self.build()
        subprocess.run(["strip", self.folder / "vm"], check=True)
        self.assertRegex(self.refusal("-r", "vm.json", "./vm"), "vm is stripped; build it with -g")

    def test_a_collector_that_was_inlined(self):
        inline = ("__attribute__((noinline)) static void collect(", "static inline void collect(")
        always = (inline[0], "__attribute__((always_inline)) " + inline[1])
        self.build(always)
        self.assertRegex(self.refusal("-r", "vm.json", "--collector", "collect", "./vm"),
                         "collect was inlined into .*noinline")
        self.build(always, ("int play(", "void (*kept)(void) = collect;\nint play("))
        self.assertRegex(self.error("verify", "-r", "vm.json", "--collector", "collect", "./vm"),
                         "may not be seen: collect was inlined .*\n.*collect was inlined")

    def test_a_mistake_in_the_description_ends_the_run(self):
        self.build()
        self.write("vm.json", (self.folder / "vm.json").read_text().replace("vm.result", "vm.rest"))
        self.assertIn("rest", self.refusal("-r", "vm.json", "./vm", "rounds"))

    def test_a_heap_that_is_never_found_is_no_healthy_run(self):
        self.build()
        self.assertIn("could not be read at collection 1",
                      self.error("verify", "-r", "lua", "--collector", "collect", "./vm", "rounds"))

    def test_a_collector_that_is_only_in_a_child_process(self):
        self.build()
        self.assertIn("not in a child process",
                      self.error("verify", "-r", "vm.json", "sh", "-c", "./vm rounds; true"))

    def test_a_refusal_to_trace(self):
        self.build()
        jail = self.compile("tests/programs/no_ptrace.c")
        done = subprocess.run([jail, PROGRAM, "verify", "-r", "vm.json", "./vm"], cwd=self.folder,
                              capture_output=True, text=True, timeout=120,
                              env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn("does not let us trace the program: Operation not permitted", done.stderr)


@on_x86
class Lua(VerifyCase):
    SCRIPT = """
        collectgarbage("%s")
        local kept, weak = {}, setmetatable({}, {__mode = "kv"})
        local function finalise(t) kept.last = t; if #t[1] == 1 then error("in a finaliser") end end
        for i = 1, 1500 do
            local t = setmetatable({i .. "", coroutine.wrap(coroutine.yield)}, {__gc = finalise})
            kept[i %% 7], weak["k" .. i] = t, t[2]({t})
        end
        kept, weak = nil
        for _ = 1, 3 do collectgarbage() end
        io.write(math.tointeger(collectgarbage("count") * 1024))"""

    def test_each_mode_with_nothing_named(self):
        need("lua5.4")
        if "no runtime that is shipped" in self.error("verify", "lua5.4", "-v", status=(0, 2)):
            missing("liblua5.4-0-dbg")
        for mode in "incremental", "generational":
            report = self.verify("lua5.4", "-e", self.SCRIPT % mode, options=())
            # lua_pcallk keeps a dead pointer to where the stack was, and an object may come there.
            self.assertEqual([each for each in report["findings"] if each["code"] != "unrooted"
                              or each["function"] not in ("lua_pcallk", "precallC")], [])
            self.assertEqual(report["checked"], report["collections"])
            self.assertGreater(report["checked"], 10)
            self.assertEqual(report["table"][-1]["bytes_after"], int(self.output))
