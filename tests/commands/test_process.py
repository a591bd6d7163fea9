"""--pid, on children of this test and on nothing else."""
import ctypes
import json
import os
import signal
import subprocess
import time
from pathlib import Path

from cores import Arena, Segment, host_arguments, segments_of
from harness import DATA, PROGRAM, SOURCE, Case

LIBC = ctypes.CDLL(None, use_errno=True)
PTRACE_SEIZE, PTRACE_INTERRUPT, PR_CAPBSET_DROP, CAP_SYS_PTRACE = 0x4206, 0x4207, 24, 19
CAP_SYS_ADMIN, CAP_CHECKPOINT_RESTORE = 21, 40


class ProcessCase(Case):
    arena = Arena()

    def start(self, source, *arguments):
        program = self.compile(source, SOURCE / "tests/programs/linger.c", "-pthread",
                               "-D_GNU_SOURCE")
        self.child = subprocess.Popen([program, *arguments], stdin=subprocess.PIPE, bufsize=0,
                                      stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.addCleanup(self.child.communicate)
        self.addCleanup(self.child.kill)
        self.said = b"".join(iter(self.line, b"lingering\n")).decode()
        self.pid = ("--pid", self.child.pid)

    def line(self):
        return self.child.stdout.readline() or self.fail("the child has ended")

    def host(self, segments):
        self.start("tests/programs/host.c", *host_arguments(self, segments))

    def states(self):
        """Of each thread: S asleep, T stopped, t held by a tracer, Z gone."""
        return "".join((task / "stat").read_text().rsplit(") ", 1)[1][0]
                       for task in sorted(Path(f"/proc/{self.child.pid}/task").iterdir()))

    def wait_for(self, condition):
        for _ in range(60000):
            if condition():
                return
            time.sleep(0.001)
        self.fail(f"the threads stay at {self.states()}")

    def tell(self, byte):
        self.child.stdin.write(byte)
        self.assertEqual(self.child.stdout.read(1), byte)

    def assert_goes_on(self):
        self.wait_for(lambda: set(self.states()) == {"S"})
        self.tell(b".")


class Processes(ProcessCase):
    def test_it_goes_on_after_a_look_and_after_an_error(self):
        self.host(self.arena.segments())
        self.assertEqual(self.text("print", *self.pid).strip(), self.arena.text)
        self.assert_goes_on()
        self.assertIn("no mellow heap", self.error("info", *self.pid, "-r", "mellow"))
        self.assert_goes_on()

    def test_its_snapshot_is_private(self):
        self.host(self.arena.segments())
        self.call("export", *self.pid, "-o", "heap.json", umask=0)
        self.assertEqual((self.folder / "heap.json").stat().st_mode & 0o777, 0o600)

    def test_it_is_never_written_to(self):
        self.host(self.arena.segments())
        self.assertIn("[9 9]", self.text("sim", *self.pid, "-e", "new = [9 9]", "-e", "slot 0 new"))
        with open(f"/proc/{self.child.pid}/mem", "rb") as memory:
            memory.seek(self.arena.base)
            self.assertEqual(memory.read(self.arena.size), self.arena.image)

    def test_all_threads_are_held_and_go_on_after_ctrl_c(self):
        self.host([*self.arena.segments(), Segment(0x7e1000000000, bytes(128 << 20))])
        for _ in range(20):
            with subprocess.Popen([PROGRAM, "info", "--pid", str(self.child.pid)],
                                  stdout=subprocess.DEVNULL) as look:
                self.wait_for(lambda: self.states() == "ttt" or look.poll() is not None)
                look.send_signal(signal.SIGSTOP)
                was_held = self.states() == "ttt"
                look.send_signal(signal.SIGINT)
                look.send_signal(signal.SIGCONT)
            self.assert_goes_on()
            if was_held and look.returncode == -signal.SIGINT:
                return
        self.fail("no look was caught holding all three threads")

    def test_a_stopped_process_stays_stopped(self):
        self.host(self.arena.segments())
        self.child.send_signal(signal.SIGSTOP)
        self.wait_for(lambda: self.states() == "TTT")
        self.assertEqual(self.text("print", *self.pid).strip(), self.arena.text)
        self.wait_for(lambda: self.states() == "TTT")
        self.child.send_signal(signal.SIGCONT)
        self.assert_goes_on()

    def test_the_main_thread_has_ended(self):
        self.host(self.arena.segments())
        self.tell(b"x")
        self.wait_for(lambda: "Z" in self.states())
        self.assertEqual(self.text("print", *self.pid).strip(), self.arena.text)

    def test_candy(self):
        self.call("sim", "-r", "candy-v2", "-e", "arena 4096 base 0x7e0000000000",
                  "-e", 'pair = ("a", 2)', "-e", "port = send port for channel_1",
                  "-o", "made.json")
        self.host(segments_of(json.loads((self.folder / "made.json").read_text())))
        self.assertIn('("a", 2)', self.text("print", *self.pid))

    def test_btype_in_a_buffer(self):
        self.call("sim", "-r", "btype", "-e", "arena 4096", "-e", 'pair = ("a", 2)', "-o", "made")
        made = json.loads((self.folder / "made").read_text())
        [root], buffer = made["roots"], segments_of(made)[0].data.ljust(8192, b"\0")
        self.host([Segment(0x7e0000000000, b"\xee" * 16 + buffer + b"\xee" * 16)])
        command = ("print", *self.pid, "-r", "btype:spec", f"{root['word']}:{root['type']}")
        self.assertIn("--set buffer=ADDRESS", self.error(*command))
        done = self.call(*command, "--set", "buffer=0x7e0000000010",
                         "--set", f"buffer_size={len(buffer)}")
        self.assertEqual((done.stdout, done.stderr), (b'("a", 2)\n', b""))

    def test_mellow_whose_executable_is_gone(self):
        self.start("tests/programs/mellow.c")
        (self.folder / "mellow").unlink()
        self.assertIn("Note", {each["type"] for each in self.snapshot(*self.pid)["objects"]})
        self.assert_goes_on()

    def test_a_described_runtime(self):
        self.start("docs/tutorial/pebble.c")
        self.assertIn('"width"', self.text("print", *self.pid, "-r",
                                           DATA / "descriptions/pebble.json"))
        self.assert_goes_on()

    def test_the_kernel_refuses(self):
        self.host(self.arena.segments())
        self.tell(b"p")
        message = self.error("info", *self.pid,
                             preexec_fn=lambda: LIBC.prctl(PR_CAPBSET_DROP, CAP_SYS_PTRACE))
        self.assertRegex(message, "the kernel does not let us.*CAP_SYS_PTRACE")
        self.assert_goes_on()

    def test_under_a_debugger(self):
        self.host(self.arena.segments())
        self.assertEqual(LIBC.ptrace(PTRACE_SEIZE, self.child.pid, None, None), 0)
        self.assertIn(f"tracer (process {os.getpid()})", self.error("info", *self.pid))
        LIBC.ptrace(PTRACE_INTERRUPT, self.child.pid, None, None)
        os.waitpid(self.child.pid, 0)
        self.assertEqual(self.text("print", *self.pid).strip(), self.arena.text)

    def test_it_has_exited(self):
        self.host([])
        self.child.kill()
        os.waitid(os.P_PID, self.child.pid, os.WEXITED | os.WNOWAIT)
        self.assertIn("has exited", self.error("info", *self.pid))
        # The kernel gives out no id above 2^22.
        self.assertIn("there is no process", self.error("info", "--pid", 2**31 - 1))
        self.assertIn("no process id", self.error("info", "--pid", "0"))


def without_map_files():
    """What any user but root has."""
    for capability in CAP_SYS_ADMIN, CAP_CHECKPOINT_RESTORE:
        LIBC.prctl(PR_CAPBSET_DROP, capability)


class Pages(ProcessCase):
    ANY_MEMORY = ("-r", "newmars", "--root", "0")

    def setUp(self):
        super().setUp()
        self.start("tests/programs/pages.c")
        self.places = dict(line.split() for line in self.said.splitlines())

    def word_at(self, name, **options):
        word = self.json("explain", *self.pid, *self.ANY_MEMORY, self.places[name],
                         **options).get("word")
        return word and int(word, 16)

    def assert_holds(self, *names, **options):
        for name in names:
            self.assertEqual(self.word_at(name, **options), int.from_bytes(name.encode(), "little"))

    def resident(self):
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return [line for line in status.splitlines() if line.startswith(("RssAnon", "RssShmem"))]

    def test_it_sees_what_a_core_would_hold(self):
        self.assert_holds("shared", "memfd", "no-read", "guarded")
        for limit in None, without_map_files:
            self.assertEqual(self.word_at("relocated", preexec_fn=limit),
                             int(self.places["constant"], 16))
            self.assert_holds("constant", preexec_fn=limit)

    def test_nothing_is_allocated_in_the_process(self):
        self.tell(b".")
        before = self.resident()
        for limit in None, without_map_files:
            self.call("info", *self.pid, *self.ANY_MEMORY, preexec_fn=limit)
            self.assertEqual(self.resident(), before)

    def test_shared_pages_that_it_has_not_touched_are_right_or_not_saved(self):
        if b"shared memory" not in self.call("info", *self.pid, *self.ANY_MEMORY).stderr:
            self.assert_holds("by-child")
            self.assertEqual(self.word_at("untouched"), 0)
        limited = {"preexec_fn": without_map_files}
        self.assertIn(b"of shared memory that the process has not touched",
                      self.call("info", *self.pid, *self.ANY_MEMORY, **limited).stderr)
        self.assertIsNone(self.word_at("by-child", **limited))
        self.assert_holds("shared", "memfd", **limited)


class Stuck(ProcessCase):
    def test_a_thread_that_will_not_stop_is_named_and_let_go(self):
        self.start("tests/programs/pages.c", "vfork")
        self.wait_for(lambda: sorted(self.states()) == ["D", "S"])
        # It opens the process first, and then waits for its roots, for as long as we like.
        command = [PROGRAM, "info", *map(str, self.pid), "-r", "newmars", "--roots", "-"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                              stderr=subprocess.PIPE) as look:
            self.wait_for(lambda: "t" in self.states())
            self.wait_for(lambda: "t" not in self.states())
            self.child.stdin.write(b".")
            self.assertEqual(self.line(), b"released\n")
            self.assertRegex(look.communicate(b"none 0")[1], rb"thread \d+ would not stop")
