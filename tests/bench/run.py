"""The benchmark: it generates its heaps, runs Heapscope and its peers on them, checks that they
agree, and prints Markdown tables. docs/performance.md has the method and the latest figures.
"""
import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

sys.dont_write_bytecode = True
import runtimes  # noqa: E402
from terminal import Terminal  # noqa: E402

HERE = Path(__file__).resolve().parent
SHAPES = ("tree", "scattered", "list", "chain", "ladder", "candy")
COMPARED = 1000  # the largest retained sizes, as many as the peers print
CELL_SIZE, FIRST_CELL = 24, 0x7e0000000018

Run = namedtuple("Run", "seconds user_seconds peak_bytes output")
Heap = namedtuple("Heap", "path root objects")


class Missing(Exception):
    """A peer is not installed. The message says how to get it."""


def agree(what, ours, theirs):
    if ours != theirs:
        raise SystemExit(f"the answers differ on {what}: {ours!s:.300} against {theirs!s:.300}")


def run(*command, output=subprocess.PIPE, statuses=(0,)):
    with tempfile.TemporaryFile() as messages:
        start = time.perf_counter()
        process = subprocess.Popen([str(each) for each in command], stdout=output, stderr=messages)
        text = process.stdout.read() if process.stdout else None
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in statuses:
            messages.seek(0)
            raise SystemExit(f"{' '.join(process.args)} ended with status {process.returncode}:\n"
                             f"{messages.read().decode(errors='replace')}")
    return Run(seconds, usage.ru_utime, 1024 * usage.ru_maxrss, text)


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.{int(seconds < 0.01)}f} ms"


def megabytes(size):
    return f"{size / 1e6:,.0f} MB"


def table(*headings):
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


class Bench:
    """Each method named in ROWS prints one table."""

    ROWS = ("igraph", "devtools", "commands", "memory", "scaling", "runtimes", "sparse", "hoon",
            "pop", "export", "query", "keys", "play", "back", "collector", "verify")

    def __init__(self, program, folder, quick, repeats):
        self.program, self.folder, self.repeats = program, folder, repeats
        self.large = 20_000 if quick else 10_000_000
        self.small = self.large // 10
        self.heaps = {}

    def helper(self, name, *flags):
        program = self.folder / name
        if not program.exists():
            run(os.environ.get("CC", "cc").split()[0], "-O2", "-o", program, HERE / f"{name}.c",
                *flags)
        return program

    def generate(self, form, shape, count, *arena):
        path = self.folder / "-".join(map(str, (form, shape, count, *arena)))
        if path not in self.heaps:
            root = run(self.helper("generate"), form, shape, count, path, *arena).output
            self.heaps[path] = Heap(path, root.decode().strip(), count)
        return self.heaps[path]

    def heap(self, shape, cells):
        if shape == "candy":
            return self.generate("candy", "tree", cells // 2)
        return self.generate("newmars", shape, cells)

    def dying_frame(self, cells):
        return self.generate("frames", "tree", cells, (cells // 64 + 16) * 4096)

    def turns(self):
        """Counts the repeats, but stops early where a run is long enough to average its noise."""
        start = time.perf_counter()
        for turn in range(self.repeats):
            yield turn
            if time.perf_counter() - start > 3 * self.repeats:
                break

    def fastest(self, *command, **options):
        return min(run(*command, **options) for _ in self.turns())

    def race(self, name, heap, *peer):
        """Takes turns with a peer that reports its own time, and compares their answers."""
        ours, theirs = [], []
        for _ in self.turns():
            ours.append(self.fastest(self.program, "top", heap.path).seconds)
            theirs.append(json.loads(run(*peer).output))
        top = json.loads(run(self.program, "top", heap.path, "--json", "--limit", COMPARED).output)
        agree(f"retained sizes in the {name}", [each["retained"] for each in top["largest"]],
              theirs[0]["largest"])
        seconds = min(each["seconds"] for each in theirs)
        row(name, f"{heap.objects:,}", duration(min(ours)), duration(seconds),
            f"{seconds / min(ours):.1f}x")

    def igraph(self):
        flags = shutil.which("pkg-config") and subprocess.run(
            ["pkg-config", "--cflags", "--libs", "igraph >= 0.10"], capture_output=True, text=True)
        if not flags or flags.returncode:
            raise Missing("install pkg-config and igraph 0.10 (libigraph-dev)")
        peer = self.helper("igraph", *flags.stdout.split())
        table("Heap", "Objects", "`top`", "igraph", "Faster by")
        for shape, count in (("tree", self.small), ("tree", self.large),
                             *((shape, self.small) for shape in SHAPES[1:-1])):
            graph = self.generate("graph", shape, count)
            self.race(shape, self.heap(shape, count), peer, graph.path)

    def devtools(self):
        peers = HERE.parent / "peers"
        if not shutil.which("node") or not (peers / "node_modules/heap-snapshot-toolkit").is_dir():
            raise Missing(f"install Node.js, and run `npm install` in {peers}")
        heap, export = self.heap("tree", self.small), self.folder / "tree.heapsnapshot"
        run(self.program, "export", heap.path, "--to", "heapsnapshot", "-o", export)
        table("Heap", "Objects", "`top`", "DevTools", "Faster by")
        self.race("tree", heap, "node", HERE / "devtools.mjs", export)
        export.unlink()

    def commands(self):
        """Each round runs them all twice, so that the machine's slow spells fall on all alike."""
        heap = self.heap("tree", self.large)
        described = ("top", heap.path, "--root", heap.root, "-r")
        nouns = json.loads((HERE / "nouns.json").read_text())
        nouns["heap"] = [{"first": hex(FIRST_CELL), "object": "cell",
                          "end": hex(FIRST_CELL + CELL_SIZE * heap.objects)}]
        (self.folder / "nouns.json").write_text(json.dumps(nouns))
        works = {"`top`": ("top", heap.path),
                 "`top`, described with a `heap`": (*described, self.folder / "nouns.json"),
                 "`top`, described without one": (*described, HERE / "nouns.json"),
                 "`check`": ("check", heap.path), "`objects`": ("objects", heap.path),
                 "`diff`": ("diff", heap.path, heap.path), "`export`": ("export", heap.path),
                 "`export` for DevTools": ("export", heap.path, "--to", "heapsnapshot"),
                 "`print`": ("print", heap.path)}
        sizes = [[each["retained"] for each in
                  json.loads(run(self.program, *work, "--json").output)["largest"]]
                 for work in list(works.values())[:3]]
        agree("retained sizes through a description", sizes[1:], sizes[:1] * 2)
        rounds = [[min(run(self.program, *work, output=subprocess.DEVNULL) for _ in "12").seconds
                   for work in works.values()] for _ in range(self.repeats)]
        times = list(map(min, zip(*rounds)))
        table(f"On {heap.objects:,} cells", "Time", "Against `top`")
        for name, seconds in zip(works, times):
            row(name, duration(seconds), f"{seconds / times[0]:.2f}x")

    def runtimes(self):
        if not all(map(shutil.which, ("gdb", *(tool for _, _, tool in runtimes.ALL)))):
            raise Missing("install gdb, lua5.4 and ocaml-nox")
        table("Runtime", "Objects", "`top`", "An object", "`check`", "`export`")
        for name, make, _ in runtimes.ALL:
            dump = make(run, self.folder, 3 * self.small // 2)
            count = json.loads(run(self.program, "info", *dump, "--json").output)["objects"]
            agree(f"whether the {name} heap is whole", count >= 3 * self.small // 2, True)
            top, *others = (self.fastest(self.program, command, *dump,
                                         output=subprocess.DEVNULL).seconds
                            for command in ("top", "check", "export"))
            row(name, f"{count:,}", duration(top), f"{1e9 * top / count:.0f} ns",
                *(f"{seconds / top:.1f}x" for seconds in others))

    def memory(self):
        table("Heap", "Objects", "`top`", "Peak memory", "Beyond the dump, an object")
        for shape in SHAPES:
            heap = self.heap(shape, self.large)
            top = self.fastest(self.program, "top", heap.path, "--json")
            agree(f"the objects in the {shape}", json.loads(top.output)["objects"], heap.objects)
            beyond = top.peak_bytes - 512 * heap.path.stat().st_blocks
            row(shape, f"{heap.objects:,}", duration(top.seconds), megabytes(top.peak_bytes),
                f"{beyond / heap.objects:.1f} bytes")

    def scaling(self):
        def seconds(command, heap):
            first = hex(FIRST_CELL - 8 * heap.path.name.startswith("candy"))
            operands = {"why": [first], "diff": [heap.path]}.get(command, [])
            return (self.fastest if heap.objects <= self.small else run)(
                self.program, command, heap.path, *operands, output=subprocess.DEVNULL,
                statuses=(0, 1)).seconds

        shapes = "scattered", "list", "chain", "candy"
        table("Command", *shapes)
        for command in "info", "top", "check", "why", "objects", "diff", "export":
            times = [[seconds(command, self.heap(shape, cells))
                      for cells in (self.small, self.large)] for shape in shapes]
            row(f"`{command}`", *(f"{duration(large)}, {large / small:.1f}x"
                                  for small, large in times))

    def sparse(self):
        def first_screen(path):
            with Terminal(self.program, path) as screen:
                return screen.wait_for("quit")

        def info(path):
            done = run(self.program, "info", path, "--json")
            agree("the objects at the ends of an arena", json.loads(done.output)["objects"], 16)
            return done.seconds

        paths = [self.generate("frames", "tree", 8, size).path for size in (64 << 10, 64 << 30)]
        table("Work", "64 KiB arena", "64 GiB arena", "Ratio")
        for name, work in (("first screen", first_screen), ("`info`", info)):
            small, large = map(min, zip(*([work(path) for path in paths]
                                          for _ in range(10 * self.repeats))))
            row(name, duration(small), duration(large), f"{large / small:.1f}x")

    def hoon(self):
        cells = self.large * 36 // 100
        heaps = self.generate("hoon", "tree", cells), self.heap("tree", cells)
        top = json.loads(run(self.program, "top", heaps[0].path, "--json").output)
        agree("the compiler's live nouns", top["reachable_bytes"], CELL_SIZE * cells)
        agree("the compiler's largest holder",
              max(top["holders"], key=lambda each: each["bytes"])["name"], "cache")
        busy, plain = map(min, zip(*([self.fastest(self.program, "top", heap.path).seconds
                                      for heap in heaps] for _ in self.turns())))
        table("Cells", "`top` on the compiler's heap", "On the tree", "Ratio")
        row(f"{cells:,}", duration(busy), duration(plain), f"{busy / plain:.1f}x")

    def pop(self):
        heap = self.dying_frame(self.large)
        command = (self.program, "sim", "--from", heap.path, "-e", f"kept = pop {heap.root}",
                   "--json")
        ours, plain = map(min, zip(*((run(*command), run(self.helper("copy"), heap.path, heap.root))
                                     for _ in self.turns())))
        copied = json.loads(run(*command, "--break", "copied").output)["event"]["bytes"]
        word = json.loads(ours.output)["names"][0]["word"]
        agree("a pop", {"word": word, "bytes": copied}, json.loads(plain.output))
        agree("the bytes that a pop copies", copied, CELL_SIZE * heap.objects)
        table(f"A pop of {heap.objects:,} cells", "`sim`", "Plain C", "Ratio")
        for name, field in (("whole process", "seconds"), ("outside the kernel", "user_seconds")):
            mine, theirs = getattr(ours, field), getattr(plain, field)
            row(name, duration(mine), duration(theirs), f"{mine / max(theirs, 1e-3):.1f}x")

    def export(self):
        heap, path = self.heap("tree", self.large), self.folder / "snapshot.json"
        top = run(self.program, "top", heap.path)
        with path.open("wb") as file:
            written = run(self.program, "export", heap.path, output=file)
            os.fsync(file)
        opened = self.fastest(self.program, "top", path)
        agree("a heap and its snapshot", opened.output, top.output)
        size = path.stat().st_size
        path.unlink()
        limit = top.peak_bytes + CELL_SIZE * heap.objects
        table(f"A snapshot of {megabytes(size)}", "Time", "Rate", "Peak memory",
              "`top` plus the heap")
        for name, done in (("`export`", written), ("`top` on it", opened)):
            row(name, duration(done.seconds), f"{megabytes(size / done.seconds)}/s",
                megabytes(done.peak_bytes), megabytes(limit))

    def query(self):
        table("Heap", "Objects", "`GROUP BY kind`", "`top`", "Ratio")
        sql = "SELECT kind, count(*) AS count, sum(size) AS bytes FROM objects GROUP BY kind"
        for shape in ("tree", "list", "candy"):
            heap = self.heap(shape, self.large)
            ours, top = map(min, zip(*((run(self.program, "query", heap.path, sql, "--json"),
                                        run(self.program, "top", heap.path, "--json"))
                                       for _ in self.turns())))
            agree(f"the kinds in the {shape}", json.loads(ours.output),
                  sorted(json.loads(top.output)["kinds"], key=lambda each: each["kind"]))
            row(shape, f"{heap.objects:,}", duration(ours.seconds), duration(top.seconds),
                f"{ours.seconds / top.seconds:.1f}x")

    def keys(self):
        """The help is opened and closed for as long as the overview and the picture take."""
        table("Heap", "Objects", "First drawn", "Overview shown", "Filled in", "Picture",
              "A key, median", "A key, slowest")
        for shape in ("tree", "chain", "candy"):
            heap = self.heap(shape, self.large)
            with Terminal(self.program, heap.path) as screen:
                drawn = screen.wait_for("heapscope")
                first = max(drawn, screen.wait_for("quit"))
                filled, times = screen.time_keys_until(r"\d+ errors?")
                times.append(screen.answer("P", "Picture"))
                painted, more = screen.time_keys_until("a cell")
            times = sorted(times + more)
            row(shape, f"{heap.objects:,}", duration(drawn), duration(first),
                duration(first + filled), duration(painted), duration(times[len(times) // 2]),
                duration(times[-1]))

    def play(self):
        """A pop is played in the picture at the highest speed, and then stepped back."""
        table("Cells", "Steps", "Played in", "A frame, median", "A frame, slowest", "`b`, median")
        heap = self.dying_frame(self.large // 10)
        with Terminal(self.program, heap.path) as screen:
            screen.wait_for("quit")
            screen.answer("P", "a cell")
            screen.answer(f":pop {heap.root}\r", "step 1/")
            frames = screen.time_frames("+" * 9 + "c")
            steps = int(screen.match[1])
            back = sorted(screen.answer("b", f"step {steps - each}/") for each in range(1, 20))
        row(f"{heap.objects:,}", f"{steps:,}", duration(sum(frames)),
            duration(sorted(frames)[len(frames) // 2]), duration(max(frames)), duration(back[9]))

    def go_back(self, name, screen):
        forward = screen.wait_for(r"step (\d+)/\1 ")
        steps, times = int(screen.match[1]), []
        for step in range(steps - 1, steps - 41, -1):
            times.append(screen.answer("b", f"step {step}/"))
        row(name, f"{steps:,}", duration(forward), duration(sorted(times)[len(times) // 2]),
            duration(max(times)), megabytes(screen.peak_bytes()))

    def back(self):
        table("Run", "Steps", "To its end", "`b`, median", "`b`, slowest", "Peak memory")
        heap = self.dying_frame(self.large // 2)
        with Terminal(self.program, heap.path) as screen:
            screen.wait_for("quit")
            screen.press(f":pop {heap.root}\r")
            screen.wait_for("step 1/")
            screen.press(">")
            self.go_back(f"a pop of {megabytes(CELL_SIZE * heap.objects)}", screen)
        script = self.folder / "decrement.sim"
        script.write_text(
            f"runtime newmars\narena {1 << 30}\nnock {self.large // 50} "
            "[8 [1 0] 8 [1 6 [5 [0 7] 4 0 6] [0 6] 9 2 [0 2] [4 0 6] 0 7] 9 2 0 1] "
            f"budget {self.large}\n")
        with Terminal(self.program, script) as screen:
            screen.wait_for("quit")
            screen.press(">")
            self.go_back("a Nock loop", screen)

    def lua_core(self, garbage, *then):
        """Stops Lua at a full collection. Returns the core, and what gdb timed from there."""
        path = self.folder / f"lua-{garbage}"
        steps = ("set breakpoint pending on", "break lua_gc if $rsi == 2", "run", f"gcore {path}",
                 "delete", *then, "python import time; start = time.perf_counter()", "finish",
                 "python print('seconds', time.perf_counter() - start)")
        # gdb cannot record AVX, which glibc's string functions and its lazy binder use.
        plain = "glibc.cpu.hwcaps=-AVX,-AVX2,-AVX512F,-AVX512VL,-AVX_Fast_Unaligned_Load"
        output = run("env", "LD_BIND_NOW=1", f"GLIBC_TUNABLES={plain}", "gdb", "-nx", "-batch",
                     *(f"-ex={step}" for step in steps), "--args", "lua5.4", "-e",
                     f"collectgarbage('stop') for i = 1, {garbage} do t = {{}} end t = nil "
                     "collectgarbage()").output
        return path, float(re.search(rb"seconds (\S+)", output)[1])

    def collector(self):
        if not shutil.which("gdb") or not shutil.which("lua5.4") or os.uname().machine != "x86_64":
            raise Missing("install gdb and lua5.4, on x86-64")
        table("Objects freed", "Steps", "`sim`", "Peak memory", "Peer", "Its time", "Ratio")
        recording = ("set record full insn-number-max unlimited", "record full")
        for garbage, peer, steps in ((self.large // 10_000, "gdb's `record full`", recording),
                                     (self.small // 4, "native", ())):
            # Recording even the smallest Lua heap takes half a minute.
            path, theirs = self.lua_core(garbage, *(steps if garbage > 100 else ()))
            ours = self.fastest(self.program, "sim", "--from", path, "-e", "finish", "--json")
            last = json.loads(ours.output)["event"]
            agree("whether Lua's garbage is freed", last["freed"] >= garbage, True)
            row(f"{last['freed']:,}", f"{last['step']:,}", duration(ours.seconds),
                megabytes(ours.peak_bytes), peer, duration(theirs),
                f"{theirs / ours.seconds:.0f}x faster" if steps
                else f"{ours.seconds / theirs:.0f}x slower")
        table("Run", "Steps", "To its end", "`b`, median", "`b`, slowest", "Peak memory")
        for garbage in self.large // 10_000, self.small // 4:
            with Terminal(self.program, self.folder / f"lua-{garbage}") as screen:
                screen.wait_for("quit")
                screen.press(":finish\r")
                screen.wait_for("step 1/")
                screen.press(">")
                self.go_back(f"Lua frees {garbage:,} tables", screen)

    def verify_row(self, name, options, stop, *command):
        """A collection costs what it adds to a run in which it is skipped."""
        core, report = self.folder / "verified", self.folder / "report.json"
        runtimes.take_core(run, core, *command, stop=f"break {stop}")
        verify = (self.program, "verify", *options, "--report", report)
        skipped = self.fastest(*verify, "--skip", 1 << 60, "--", *command).seconds
        checked = self.fastest(*verify, "--", *command).seconds
        found = json.loads(report.read_text())
        agree("a healthy run", found["findings"], [])
        each = (checked - skipped) / found["checked"]
        check = self.fastest(self.program, "check", core, *options[:2]).seconds
        row(name, f"{found['sum']['objects_before'] // found['checked']:,}", duration(each),
            duration(check), f"{each / check:.1f}x")

    def verify(self):
        if not shutil.which("gdb") or not shutil.which("lua5.4"):
            raise Missing("install gdb, lua5.4 and liblua5.4-0-dbg")
        vm, description = self.folder / "mutator", self.folder / "mutator.json"
        run("cc", "-O2", "-g", "-pthread", "-o", vm, HERE.parent / "programs/mutator.c")
        run(self.program, "describe", vm, "-o", description)
        table("Program", "Objects", "A collection", "`check`", "Ratio")
        for pairs, scenes in (100, 20), (self.small // 2, 1):
            self.verify_row("our marking VM", ("-r", description), "collect", "env",
                            f"PAIRS={pairs}", vm, "large", *["rounds"] * scenes)
        self.verify_row("Lua", ("-r", "lua", "--collector", "luaC_fullgc"), "luaC_fullgc", "lua5.4",
                        "-e", f"t = {{}} for i = 1, {self.small // 2} do t[i] = {{i .. ''}} end "
                        "for _ = 1, 3 do collectgarbage() end")


def describe_machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    print(f"{model[1] if model else os.uname().machine}, {os.cpu_count()} cores, "
          f"{memory / 2**30:.0f} GiB, Linux {os.uname().release.split('-')[0]}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the heapscope to measure")
    parser.add_argument("--quick", action="store_true", help="tiny heaps, to see that it all runs")
    parser.add_argument("--only", action="append", choices=Bench.ROWS, metavar="ROW",
                        help="one of " + ", ".join(Bench.ROWS) + "; it may be repeated")
    parser.add_argument("--repeats", type=int, metavar="N",
                        help="take the fastest of up to N runs (3, or 1 with --quick)")
    options = parser.parse_args()
    describe_machine()
    skipped = False
    with tempfile.TemporaryDirectory(prefix="heapscope-bench-", dir=".") as folder:
        bench = Bench(options.program.resolve(), Path(folder).resolve(), options.quick,
                      options.repeats or (1 if options.quick else 3))
        for name in options.only or Bench.ROWS:
            try:
                getattr(bench, name)()
            except Missing as remedy:
                print(f"\nThe {name} row was skipped: {remedy}.", file=sys.stderr)
                skipped = True
    return int(skipped and "HEAPSCOPE_NO_SKIPS" in os.environ)


if __name__ == "__main__":
    sys.exit(main())
