"""The `ocaml` runtime on fresh cores of real programs, against OCaml's own answers.

Each test runs for the system's OCaml and for the OCaml 5 under HEAPSCOPE_OCAML5, native and
bytecode. The programs are stripped, and no runtime is named.
"""
import os
import platform
import shutil
import struct
import subprocess
import tempfile
import unittest
from itertools import zip_longest
from operator import ne
from pathlib import Path

from harness import PROGRAM, SOURCE, Case, load, missing, need, need_emulator

HELD = {"a global root", "a generational root", "a name", "a finaliser", "a last finaliser",
        "a module", "a thunk", "an infix pointer", "an ephemeron", "a second ephemeron", "a frame",
        "an outer frame", "a C local", "a thread", "a plugin", "being finalised"}
HELD_IN_5 = {"a continuation", "an outer fibre", "a domain", "an ended domain",
             "an ended domain's finaliser"}
DROPPED = {"nothing", "a weak array", "a dead key", "a dead ephemeron"}


def file_offset(core, address):
    """Where an ELF core holds the byte at an address."""
    with open(core, "rb") as file:
        start, count = struct.unpack("<32xQ16xH", file.read(58))
        file.seek(start)
        for kind, offset, base, size in struct.iter_unpack("<I4xQQ8xQ16x", file.read(56 * count)):
            if kind == 1 and base <= address < base + size:
                return offset + address - base
    raise AssertionError(f"{address:#x} is not in {core}")


def write_word(core, address, word):
    with open(core, "r+b") as file:
        file.seek(file_offset(core, address))
        file.write(struct.pack("<Q", word))


class Tests:
    """A subclass says which OCaml `is_5` and whether its code `is_native`."""

    @classmethod
    def setUpClass(cls):
        if platform.machine() != "x86_64":
            raise unittest.SkipTest("OCaml's heap is walked only on x86-64")
        need("gdb", "strip", "ocamlopt")
        # Small heaps and one malloc arena make small cores.
        cls.environment = dict(os.environ, OCAMLRUNPARAM="s=32k,d=4", MALLOC_ARENA_MAX="1")
        if cls.is_5:
            cls.use_prefix(os.environ.get("HEAPSCOPE_OCAML5"))
        cls.built = Path(tempfile.mkdtemp(prefix="heapscope-test-"))
        cls.addClassCleanup(shutil.rmtree, cls.built)
        cls.build_holders()
        output = cls.debug(["run", "gcore before", "continue", "gcore after"],
                           *cls.command("holders"), cls.plugin)
        answers = [line.split()[1:] for line in output.splitlines() if line.startswith("live ")]
        assert len(answers) == 2, output
        cls.blocks, cls.words, cls.weakly_held = map(int, answers[1])
        cls.before, cls.after = cls.built / "before", cls.built / "after"

    @classmethod
    def use_prefix(cls, prefix):
        if not prefix:
            if os.environ.get("HEAPSCOPE_OCAML5") == "":
                raise unittest.SkipTest("HEAPSCOPE_OCAML5 is empty")
            missing("the OCaml 5 that HEAPSCOPE_OCAML5 names")
        cls.environment.update(PATH=f"{prefix}/bin:{os.environ['PATH']}", CONDA_PREFIX=prefix,
                               OCAMLLIB=f"{prefix}/lib/ocaml")

    @classmethod
    def shell(cls, *command):
        done = subprocess.run(command, cwd=cls.built, env=cls.environment, text=True, timeout=300,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert not done.returncode, f"{command}\n{done.stdout}"
        return done.stdout

    @classmethod
    def tool(cls, name):
        return shutil.which(name, path=cls.environment["PATH"])

    @classmethod
    def link(cls, name, *arguments):
        if cls.is_native:
            cls.shell("ocamlopt", "-ccopt", "-Wl,-E", *arguments, "-o", name)
            cls.shell("strip", name)
        else:
            cls.shell("ocamlc", *arguments, "-o", name)
            cls.shell("strip", "-o", "ocamlrun", cls.tool("ocamlrun"))

    @classmethod
    def command(cls, name):
        return [f"./{name}"] if cls.is_native else ["./ocamlrun", name]

    @classmethod
    def build_holders(cls):
        for name in "holders.ml", "holders_5.ml", "holders_stubs.c", "churn.ml":
            shutil.copy(SOURCE / "tests/programs" / name, cls.built)
        (cls.built / "holders_4.ml").write_text("let () = Holders.run (fun stop -> stop ())")
        (cls.built / "plugin.ml").write_text('let held = Holders.fresh "a plugin"')
        library = cls.shell("ocamlc", "-where").strip()
        cls.environment["CAML_LD_LIBRARY_PATH"] = f"{cls.built}:{library}/stublibs"
        cls.shell("cc", "-c", "-fPIC", "-I", library, "holders_stubs.c")
        cls.shell("cc", "-shared", "holders_stubs.o", "-o", "dllholders.so")
        suffix = "cmxa" if cls.is_native else "cma"
        libraries = [each for name in ("unix", "threads", "dynlink")
                     for each in ("-I", f"+{name}", f"{name}.{suffix}")]
        stubs = ["holders_stubs.o"] if cls.is_native else ["-dllib", "-lholders"]
        cls.link("holders", *libraries, *stubs, "holders.ml", f"holders_{4 + cls.is_5}.ml")
        cls.plugin = "plugin.cmxs" if cls.is_native else "plugin.cmo"
        cls.shell(*(("ocamlopt", "-shared") if cls.is_native else ("ocamlc", "-c")), "plugin.ml",
                  "-o", cls.plugin)

    @classmethod
    def debug(cls, steps, *command):
        options = [each for step in steps for each in ("-ex", step)]
        return cls.shell("gdb", "-nx", "-batch", "-readnever", *options, "--args", *command)

    def holders(self, core, *options):
        strings = self.json("objects", core, "--kind", "string", "--text", "held by ", "-n", 0,
                            *options)
        return {each["value"][len("held by "):]: each for each in strings
                if each["value"] != "held by "}

    def live(self, core):
        """Blocks and words. OCaml 5 also counts the two words before each large block."""
        info = self.json("info", core)
        self.assertEqual(info["runtime"], "ocaml")
        large = self.json("objects", core, "--reachable", "--min-size", 8 * 129, "-n", 0)
        return info["reachable_objects"], info["reachable_bytes"] // 8 + 2 * len(large) * self.is_5

    def assert_emulated(self, function, *further):
        """Against a second core, from when the real function has returned."""
        need_emulator()
        (self.built / "compacting.ml").write_text((self.built / "churn.ml").read_text().replace(
            "    Gc.finalise", "    if Random.int 400 = 0 then Gc.compact ();\n    Gc.finalise"))
        self.link("compacting", "compacting.ml")
        self.debug(["tbreak caml_final_register", "ignore 1 150", "run", f"tbreak *{function}",
                    "continue", "set $back = *(long *)$rsp", *further, "gcore start",
                    "tbreak *$back", "continue", "gcore end"], *self.command("compacting"))
        verdict = self.json("sim", "--from", self.built / "start", "-e", f"finish {function}",
                            "-o", "end.json")["event"]
        self.assertEqual((verdict["event"], verdict["findings"]), ("return", []))
        emulated, real = (self.json("objects", each, "-n", 0)
                          for each in ("end.json", self.built / "end"))
        self.assertIsNone(next((pair for pair in zip_longest(emulated, real) if ne(*pair)), None))
        self.assertGreater(min(verdict["moved"], verdict["freed"]), 20)

    def test_its_own_minor_collection(self):
        name = "caml_empty_minor_heaps_once" if self.is_5 else "caml_empty_minor_heap"
        self.assert_emulated(name)
        forwards = [each for each in self.trace("finish", "--from", self.built / "start")
                    if each["event"] == "forward"]
        live = {each["address"] for each in self.json("objects", "end.json", "-n", 0)}
        self.assertGreater(len(forwards), 20)
        self.assertLessEqual({each["to"] for each in forwards}, live)
        self.assert_emulated(name, "tbreak caml_do_local_roots" if self.is_5
                             else "tbreak caml_oldify_mopup", "continue")

    def test_verify_finds_no_fault_in_a_healthy_run(self):
        (self.built / "bounded.ml").write_text("""
            let kept = Array.make 50 (lazy ("", 0.)) and weak = Weak.create 9
            let () =
              for i = 1 to 20_000 do
                let made = lazy (string_of_int i, float i) in
                if i mod 3 = 0 then Weak.set weak (i mod 9) (Some (Lazy.force made));
                if i mod 500 = 0 then Gc.finalise (fun x -> kept.(0) <- !x) (ref made);
                if i mod 9000 = 0 then Gc.compact ();
                kept.(i mod 50) <- made
              done""")
        self.link("bounded", "bounded.ml")
        done = subprocess.run([PROGRAM, "verify", "--report", self.folder / "report.json",
                               *self.command("bounded")], cwd=self.built, env=self.environment,
                              capture_output=True, text=True, timeout=300)
        self.assertEqual(done.returncode, 0, done.stderr)
        report = load(self.folder / "report.json")
        self.assertEqual((report["findings"], report["checked"]), ([], report["collections"]))
        # Each turn makes a lazy value and its closure, and nearly all of them die.
        self.assertGreater(report["sum"]["objects_before"] - report["sum"]["objects_after"], 40_000)

    def test_its_own_compaction(self):
        self.assert_emulated("caml_gc_compaction")

    def test_live_blocks_are_those_of_gc_stat(self):
        self.assertEqual(self.live(self.after), (self.blocks, self.words))

    def test_garbage_is_what_a_collection_frees(self):
        self.assertEqual(self.live(self.before), (self.blocks, self.words))
        self.assertEqual(self.holders(self.before, "--unreachable").keys(), DROPPED)
        self.assertEqual(self.weakly_held, 1)
        self.assertEqual(self.holders(self.after).keys(), HELD | HELD_IN_5 if self.is_5 else HELD)

    def test_why_names_the_holder(self):
        held = self.holders(self.before, "--reachable")
        roots = {"a C local": "local", "a thread": "stack", "a finaliser": "finaliser",
                 "being finalised": "finalisable", "a name": "registered",
                 "a plugin": "camlPlugin" if self.is_native else "global"}
        for name, root in roots.items():
            self.assertIn(root, self.text("why", self.before, held[name]["address"]), name)

    def assert_snapshot_is_the_same(self, core):
        snapshot = self.write("heap.json", self.call("export", core).stdout)
        self.assert_sound(snapshot)
        ours, theirs = (self.json("info", dump) for dump in (core, snapshot))
        for key in "objects", "bytes", "reachable_objects", "reachable_bytes", "roots":
            self.assertEqual(ours[key], theirs[key], key)

    def test_a_snapshot_is_the_same_sound_heap(self):
        self.assertEqual(self.call("check", self.before, "--strict").stderr, b"")
        self.assert_snapshot_is_the_same(self.before)

    def test_damage_is_reported(self):
        core = shutil.copy(self.after, self.folder)
        held = self.holders(core)
        string = int(held["a frame"]["address"], 16)
        large, = (each for each in self.json("objects", core, "--min-size", 8 * 3001,
                                             "--max-size", 8 * 3001))
        write_word(core, int(large["address"], 16) + 8, string + 24)
        write_word(core, string + 16, 0x7f << 56)
        findings = self.json("check", core, status=1)["findings"]
        self.assertEqual({(each["code"], each["address"]) for each in findings},
                         {("dangling", large["address"]), ("bad-size", hex(string))})

    def assert_sound(self, core):
        self.assertEqual(self.json("check", core, status=(0, 1))["findings"], [], core.name)

    def moments(self, functions, *command):
        """Cores from a random number of instructions into a call of each function."""
        steps = ["starti"]
        for number, (function, calls) in enumerate(functions):
            steps += [f"break *{function}", f"ignore {number + 1} {calls}", "continue", "delete",
                      f"stepi {self.random.randrange(1, 300)}", f"gcore {self.folder}/{number}"]
        self.debug(steps, *command)
        return [self.folder / str(number) for number in range(len(functions))]

    def collecting(self):
        """Functions that promote, that sweep and that unmarshal."""
        if self.is_5:
            return ["caml_shared_try_alloc", "caml_sweep", "caml_input_val_from_bytes"]
        return ["caml_alloc_shr_for_minor_gc", "caml_major_collection_slice",
                "caml_input_val_from_bytes"]

    def test_any_moment_is_sound(self):
        self.link("churn", "churn.ml")
        functions = [("caml_ml_flush", 0), ("caml_format_int", 50), ("caml_string_compare", 50),
                     *((function, 20) for function in self.collecting())]
        cores = self.moments(functions, *self.command("churn"))
        promoting = cores[3]
        self.assertTrue(self.json("objects", promoting, "--kind", "promoted"))
        self.assert_snapshot_is_the_same(promoting)
        for core in cores:
            self.assert_sound(core)
            anchors = self.json("objects", core, "--text", "anchor", "--reachable", "-n", 0)
            self.assertLessEqual({f"anchor{i}" for i in range(64)},
                                 {each.get("value") for each in anchors}, core.name)


class NativeTests(Tests):
    is_native = True

    def test_the_compiler_is_sound_at_any_moment(self):
        functions = [("caml_input_value", 3), ("caml_call_gc", 5), ("caml_hash", 100),
                     (self.collecting()[0], 100)]
        for core in self.moments(functions, self.tool("ocamlopt.opt"), "-c", "churn.ml"):
            self.assert_sound(core)

    def test_damaged_records_are_survived(self):
        core = shutil.copy(self.before, self.folder)
        roots = self.json("info", core)["roots"]
        places = [int(root["held_at"], 16) for root in roots if not root["name"].startswith("caml")]
        for _ in range(4):
            for place in self.random.choices(places, k=10):
                write_word(core, place + 8 * self.random.randrange(-3, 4),
                           self.random.choice([0, 2**64 - 8, place, self.random.choice(places)]))
            self.call("check", core, status=(0, 1, 2))


class Native4(NativeTests, Case):
    is_5 = False

    def test_a_later_version_is_called_unknown(self):
        listing = self.write("later.nm", "0000000000001000 T caml_atomic_load_field\n")
        self.assertIn("unknown version of OCaml, later than 5.3",
                      self.error("top", self.after, "--symbols", listing))


class Bytecode4(Tests, Case):
    is_5 = is_native = False


class Native5(NativeTests, Case):
    is_5 = True


class Bytecode5(Tests, Case):
    is_5, is_native = True, False
