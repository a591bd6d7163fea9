"""What the command, corpus and screen tests share.

Run one file with `HEAPSCOPE=build/heapscope python3 tests/harness.py FILE [TEST...]`.
"""
import importlib.util
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent
DATA = SOURCE / "tests" / "data"
PROGRAM = Path(os.environ.get("HEAPSCOPE", SOURCE / "build" / "heapscope")).resolve()
SEED = int(os.environ.get("HEAPSCOPE_SEED", "20240229"))
SKIPPED = 77  # Automake's status for it

# A sanitizer's report must not pass for one of the program's own statuses.
os.environ.setdefault("ASAN_OPTIONS", "exitcode=99")
os.environ.setdefault("UBSAN_OPTIONS", "exitcode=99:print_stacktrace=1")
os.environ.pop("DEBUGINFOD_URLS", None)  # no test asks a server


def missing(what):
    """Skips the test, or fails it where everything is meant to be installed."""
    if os.environ.get("HEAPSCOPE_NO_SKIPS"):
        raise AssertionError(f"{what} is missing")
    raise unittest.SkipTest(f"{what} is missing")


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            missing(tool)


def need_emulator():
    done = subprocess.run([PROGRAM, "sim", "--from", SOURCE / "dumps/samples/newmars.core.zst",
                           "-e", "resume"], capture_output=True)
    if b"without Unicorn" in done.stderr:
        missing("Unicorn")


def corpus(folder):
    """A folder of the corpus that HEAPSCOPE_CORPUS names, relative to the source tree."""
    root = os.environ.get("HEAPSCOPE_CORPUS")
    if not root or not (SOURCE / root / folder).is_dir():
        missing(f"the folder {folder} of the corpus that HEAPSCOPE_CORPUS names")
    return (SOURCE / root / folder).resolve()


def load(path):
    """A JSON file, which may be compressed with zstd."""
    if str(path).endswith(".zst"):
        need("zstd")
        return json.loads(subprocess.check_output(["zstd", "-dc", path]))
    return json.loads(Path(path).read_bytes())


def schema_faults(name, documents):
    """What one of our JSON Schemas finds wrong with each, by whichever Python has jsonschema."""
    script = ("import json, sys, jsonschema; schema, all = json.load(sys.stdin);"
              "kind = jsonschema.validators.validator_for(schema); kind.check_schema(schema);"
              "print(json.dumps([[f'{list(fault.path)} {fault.message[:200]}'"
              " for fault in kind(schema).iter_errors(each)] for each in all]))")
    schema = load(SOURCE / "docs" / "schemas" / f"{name}.schema.json")
    for python in filter(shutil.which, (sys.executable, "/usr/bin/python3")):
        if not subprocess.run([python, "-c", "import jsonschema"], capture_output=True).returncode:
            return json.loads(subprocess.check_output(
                [python, "-c", script], input=json.dumps([schema, documents]).encode()))
    return missing("python3-jsonschema")


class Case(unittest.TestCase):
    """Each test has a folder of its own, `self.folder`, and a seeded `self.random`."""

    maxDiff = 2000

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="heapscope-test-"))
        self.addCleanup(shutil.rmtree, self.folder)
        self.random = random.Random(SEED)

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def call(self, *arguments, status=0, stdin=b"", **options):
        """Runs the program in the test's folder. `status` is what it must exit with, or a tuple."""
        command = [str(each) for each in (PROGRAM, *arguments)]
        done = subprocess.run(
            command, input=stdin.encode() if isinstance(stdin, str) else stdin,
            capture_output=True, cwd=self.folder, timeout=600, **options)
        self.assertIn(done.returncode, status if isinstance(status, tuple) else (status,),
                      f"{' '.join(command)[:600]}\n{done.stderr.decode(errors='replace')[:4000]}")
        return done

    def text(self, *arguments, **options):
        return self.call(*arguments, **options).stdout.decode()

    def json(self, *arguments, **options):
        return json.loads(self.call(*arguments, "--json", **options).stdout)

    def error(self, *arguments, status=2, **options):
        """The message of a run that must fail."""
        return self.call(*arguments, status=status, **options).stderr.decode()

    def trace(self, script, *arguments, **options):
        """The events of a script, which is given as text."""
        lines = self.call("sim", self.write("trace.sim", script), "--trace", *arguments, **options)
        return [json.loads(line) for line in lines.stdout.splitlines()]

    def snapshot(self, *arguments):
        """Exports a dump, and checks that the snapshot reopens to the same JSON."""
        first = self.call("export", *arguments).stdout
        again = self.call("export", self.write("reopened.json", first)).stdout
        self.assertEqual(json.loads(first), json.loads(again))
        return json.loads(first)

    def compile(self, source, *flags):
        """Builds one of our small C programs, and returns its path."""
        program = self.folder / Path(source).stem
        subprocess.run(["cc", "-O0", "-g", "-o", program, SOURCE / source, *flags], check=True)
        return program

    def take_core(self, program, *arguments):
        """A real core, taken by gdb where the program stops at a signal such as abort()'s."""
        need("gdb")
        core = self.folder / f"{Path(program).name}.core"
        done = subprocess.run(
            ["gdb", "-nx", "-batch", "-ex", "set disable-randomization off", "-ex", "run",
             "-ex", f"gcore {core}", "--args", program, *arguments],
            capture_output=True, text=True, cwd=self.folder, timeout=120)
        self.assertTrue(core.exists(), done.stdout + done.stderr)
        return core, done.stdout

    def stopped_in(self, program, function):
        """The options that open a core from the start of a function, with a drafted description."""
        need("gdb")
        self.call("describe", program, "-o", "vm.json")
        done = subprocess.run(
            ["gdb", "-nx", "-batch", "-ex", f"break {function}", "-ex", "run", "-ex", "gcore core",
             program], capture_output=True, text=True, cwd=self.folder, timeout=120)
        self.assertTrue((self.folder / "core").exists(), done.stdout + done.stderr)
        return "core", "-r", "vm.json"


def main(path, names):
    # A background job inherits these as ignored, and would pass that on to the program.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    sys.dont_write_bytecode = True
    sys.modules["harness"] = sys.modules[__name__]
    sys.path.insert(0, str(Path(path).parent))
    spec = importlib.util.spec_from_file_location(Path(path).stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    loader = unittest.TestLoader()
    loader.testNamePatterns = [f"*{name}*" for name in names] or None
    print(f"HEAPSCOPE_SEED={SEED}", flush=True)
    result = unittest.TextTestRunner(verbosity=2).run(loader.loadTestsFromModule(module))
    failed, skipped = (len({getattr(test, "test_case", test).id() for test, _ in tests})
                       for tests in (result.failures + result.errors, result.skipped))
    passed = max(result.testsRun - failed - skipped, 0)
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return 1 if failed or not passed + skipped else 0 if passed else SKIPPED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
