"""The files behind a core: libraries, debug files, symbols, and the pages that a core omits."""
import base64
import gzip
import json
import os
import re
import shutil
import subprocess

from cells import LIST, CellsCase
from harness import PROGRAM


class Libraries(CellsCase):
    def test_linked_and_loaded_later(self):
        for plugin in (False, True):
            with self.subTest(plugin=plugin):
                self.dump(self.build_library(plugin=plugin))
                self.assertEqual(self.value("root"), LIST)
                self.assertEqual(self.info()["objects"], 2)

    def test_started_through_the_loader(self):
        program = self.build()
        loader = re.search(r"interpreter: (.*)]", self.tool("readelf", "-l", program))[1]
        self.dump(loader, program)
        self.assertEqual(self.value("root"), LIST)
        self.assertTrue(self.module("/vm")["executable"])
        self.write("vm.nm", self.tool("nm", "vm"))
        program.unlink()
        self.assertEqual(self.value("root", "--symbols", "vm.nm"), LIST)

    def test_each_file_finds_its_module(self):
        self.dump(self.build_library())
        for name, form in (("bsd", "-fbsd"), ("posix", "-P"), ("dynamic", "-D")):
            self.write(name, self.tool("nm", form, "libcells.so"))
        self.write("listing", self.tool("nm", "host"))
        self.write("packed", gzip.compress((self.folder / "libcells.so").read_bytes()))
        (self.folder / "libcells.so").rename(self.folder / "first")
        (self.folder / "host").rename(self.folder / "second")
        self.assertRegex(self.refusal("check"), "libcells.so has been moved or deleted.*--symbols")
        for files in (["first"], ["first", "second"], ["second", "first"], ["packed"], ["bsd"],
                      ["posix", "listing"], ["second", "dynamic"]):
            with self.subTest(files=files):
                options = [f"--symbols={file}" for file in files]
                self.assertEqual(self.value("root", *options), LIST)
        self.assertEqual(self.module("/host", "--symbols=first", "--symbols=second")["file"],
                         "second")

    def test_a_file_of_no_module(self):
        self.dump(self.build_library())
        self.build("-O2", name="other")
        self.assertRegex(self.refusal("info", "--symbols", "other"), "other.*does not match")
        self.build("-O2", "-DLIBRARY", "-shared", "-fPIC", "-Wl,-z,now", name="other")
        self.write("other.nm", self.tool("nm", "other"))
        self.assertRegex(self.refusal("info", "--symbols", "other.nm"), "other.nm does not match")
        done = self.ask("print", "root", "--symbols", "other", "--symbols", "host")
        self.assertIn(LIST, done.stdout.decode())
        self.assertIn(b"does not match", done.stderr)

    def test_a_sysroot(self):
        self.dump(self.build_library(), "constant")
        copy = self.folder / "container" / self.folder.relative_to("/")
        copy.mkdir(parents=True)
        for name in ("host", "libcells.so"):
            shutil.copy(self.folder / name, copy)
        self.build_library("-O2")
        self.assertRegex(self.refusal("check"), "build id of .*/libcells.so.*--sysroot")
        self.assertEqual(self.value("root", "--sysroot", "container/"),
                         "cell(cell(40, 41), cell(8, 9))")
        self.assertIn("absent is no folder", self.refusal("info", "--sysroot", "absent"))

    def test_what_info_tells_of_them(self):
        self.dump(self.build_library())
        library = self.module("libcells.so")
        build_id = re.search(r"Build ID: (\w+)", self.tool("readelf", "-n", "libcells.so"))[1]
        self.assertEqual((library["build_id"], library["debug_info_from"], library["executable"]),
                         (build_id, str(self.folder / "libcells.so"), False))
        self.tool("strip", "libcells.so")
        (self.folder / "host").unlink()
        listed = self.ask("info").stdout.decode().split("Modules\n")[1]
        self.assertEqual(listed.replace(f"{self.folder}/", ""),
                         "  host: not read\n"
                         "      the executable host has been moved or deleted\n"
                         "  libcells.so: stripped\n")

    def test_other_linkers_and_c_libraries(self):
        for self.compiler in (["cc", "-fuse-ld=gold"], ["musl-gcc"]):
            with self.subTest(self.compiler):
                self.dump(self.build_library("-DSTORAGE=_Thread_local"), "constant")
                self.assertEqual(self.value("root"), "cell(cell(40, 41), cell(8, 9))")

    def test_a_live_process(self):
        host = self.build_library("-DSTORAGE=_Thread_local", plugin=True)
        with subprocess.Popen([host, "wait"], cwd=self.folder, stdout=subprocess.PIPE) as child:
            try:
                child.stdout.readline()
                self.core = f"--pid={child.pid}"
                self.assertEqual(self.value("root"), LIST)
                self.assertEqual([name for name, _ in self.stacks()[child.pid]],
                                 ["stop", "run", "main"])
                self.assertEqual(self.info()["reachable_objects"], 4)
            finally:
                child.kill()


class DebugFiles(CellsCase):
    def split(self, name, debug, link=True):
        (self.folder / debug).parent.mkdir(parents=True, exist_ok=True)
        self.tool("objcopy", "--only-keep-debug", "--compress-debug-sections", name, debug)
        self.tool("strip", name)
        if link:
            self.tool("objcopy", f"--add-gnu-debuglink={debug}", name)

    def test_by_link(self):
        for place, flag in (("vm.debug", "sha1"), (".debug/vm.dbg", "none")):
            with self.subTest(place):
                program = self.build(f"-Wl,--build-id={flag}")
                self.split("vm", place)
                self.dump(program)
                self.assertEqual(self.value("root"), LIST)
                self.assertEqual(self.stacks(), self.gdb_stacks(program))
                self.tool("objcopy", "--only-keep-debug", self.build("-O1", name="other"), place)
                self.assertRegex(self.refusal("check"),
                                 f"vm is stripped; the debug file .*{place} is of another build")

    def test_by_build_id_and_by_name(self):
        host = self.build_library("-fvisibility=hidden", "-include", self.write(
            "public.h", '__attribute__((visibility("default"))) void run(const char *);'))
        self.dump(host)
        expected, build_id = self.gdb_stacks(host), self.module("libcells.so")["build_id"]
        debug = f"root/usr/lib/debug/.build-id/{build_id[:2]}/{build_id[2:]}.debug"
        self.split("libcells.so", debug, link=False)
        self.write("packed", gzip.compress((self.folder / debug).read_bytes()))
        self.assertIn("libcells.so is stripped", self.refusal("check"))
        for options in (["--sysroot", "root"], ["--symbols", debug], ["--symbols", "packed"]):
            with self.subTest(options):
                self.assertEqual(self.value("root", *options), LIST)
                self.assertEqual(self.stacks(*options), expected)
        (self.folder / "libcells.so").unlink()
        self.assertEqual(self.value("root", "--sysroot", "root"), LIST)

    def test_what_dwz_has_shared(self):
        program = self.build("-O1")
        self.dump(program)
        expected = self.gdb_stacks(program)
        shutil.copy(program, self.folder / "twin")
        self.tool("dwz", "-m", "common.debug", "-M", "common.debug", "vm", "twin")
        (self.folder / "elsewhere").mkdir()
        shown = subprocess.check_output([PROGRAM, "info", self.core, "-r", "../cells.json"],
                                        cwd=self.folder / "elsewhere", text=True)
        self.assertRegex(shown, r"#0 +store +cells.c:\d+, inlined")
        self.assertEqual(self.stacks(), expected)

    def test_no_server_is_asked_unbidden(self):
        program = self.build("-s")
        self.dump(program)
        done = self.ask("info", status=2, env={**os.environ, "LD_DEBUG": "files"})
        self.assertIn(b"libdw", done.stderr)
        self.assertNotIn(b"libdebuginfod", done.stderr)


class Symbols(CellsCase):
    def local_root(self, name):
        return self.write(f"{name}.c",
                          f"static long root = 3; long *{name}(void) {{return &root;}}")

    def test_a_global_wins_over_locals(self):
        self.dump(self.build("-static", self.local_root("before")))
        self.assertEqual(self.value("root"), LIST)
        self.build_library()
        self.dump(self.build("-DHOST", self.local_root("before"), "-L.", "-lcells",
                             f"-Wl,-rpath,{self.folder}"))
        self.assertEqual(self.value("root"), LIST)

    def test_a_local_of_the_c_library_stands_in_for_none(self):
        self.tool("cc", "-shared", "-fPIC", "-o", "libnss_own.so", self.local_root("library"))
        self.dump(self.build("-s", "-Wl,--no-as-needed", self.folder / "libnss_own.so"))
        self.assertRegex(self.refusal("print", "root"), "'root' is no root.*vm is stripped")
        self.assertEqual(self.ask("print", "root", "--symbols", "libnss_own.so").stdout, b"1\n")

    def test_a_tie_is_reported_and_can_be_settled(self):
        self.dump(self.build("-DSTORAGE=static", "-no-pie", self.local_root("other")))
        warning = self.ask("print", "root").stderr.decode()
        self.assertRegex(warning, r"'root' is ambiguous.*cells.c in vm.*other.c in vm.*--set root=")
        addresses = re.findall(r"(\w+) d root$", self.tool("nm", "-n", "vm"), re.M)
        self.assertEqual([self.value("root", "--set", f"root=0x{each}") for each in addresses],
                         [LIST, "1"])

    def test_missing_ones_can_be_given(self):
        self.dump(self.build("-no-pie"))
        given = [f"--set={name}=0x{address}" for address, name in
                 re.findall(r"(\w+) [BD] (root|all_cells)$", self.tool("nm", "vm"), re.M)]
        self.tool("strip", "vm")
        self.assertRegex(self.refusal("info"), "no symbol 'all_cells'; .*vm is stripped.*--set")
        self.assertEqual(self.value("root", *given), LIST)
        self.assertIn("rooot", self.refusal("info", *given, "--set", "rooot=1"))

    def test_names_with_dots(self):
        program = self.build()
        self.tool("objcopy", "--redefine-sym", "root=camlMain.root", program)
        self.dump(program)
        for root in ({"at": "camlMain.root"}, {"symbols": "caml*.root"}):
            self.describe(roots=[{"name": "main", **root}])
            self.assertEqual(self.info()["reachable_objects"], 2)
            self.assertEqual(self.value("camlMain.root"), LIST)

    def test_each_thread_has_its_own_root(self):
        storage = "-DSTORAGE=_Thread_local"
        ways = {
            "executable": lambda: self.build(storage),
            "aligned": lambda: self.build(f"{storage} _Alignas(256)"),
            "static": lambda: self.build(storage, "-static"),
            "library": lambda: self.build_library(storage),
            "plugin": lambda: self.build_library(storage, plugin=True),
            "local": lambda: self.build_library("-DSTORAGE=static volatile _Thread_local", "-O1"),
            "initial-exec": lambda: self.build_library(storage, "-ftls-model=initial-exec")}
        if os.uname().machine == "x86_64":
            ways["descriptors"] = lambda: self.build_library(storage, "-mtls-dialect=gnu2",
                                                             plugin=True)
        for name, build in ways.items():
            with self.subTest(name):
                self.dump(build(), "threads")
                cells = sorted(re.findall(r"= (cell.*)", self.ask("print").stdout.decode()))
                self.assertEqual(cells, ["cell(101, 0)", "cell(102, 0)", LIST])
                self.assertEqual(self.value("root"), LIST)


class Pages(CellsCase):
    def test_a_constant_comes_from_the_file_and_stays_in_a_snapshot(self):
        program = self.build()
        self.dump(program, "constant")
        self.assertEqual(self.value("root"), "cell(cell(40, 41), cell(8, 9))")
        self.assertEqual(json.loads(self.ask("check", "--json").stdout)["findings"], [])
        snapshot = self.snapshot(self.core, "-r", "cells.json")
        kept = b"".join(base64.b64decode(each["base64"]) for each in snapshot["memory"])
        self.assertNotIn(b"no object holds", kept)
        self.assertNotIn(str(self.folder), json.dumps(snapshot))
        program.unlink()
        self.assertIn("cell(cell(40, 41), ", self.text("print", "reopened.json"))

    def test_another_build_is_not_read(self):
        for flag, cause in (("sha1", "build id"), ("none", "another build")):
            with self.subTest(flag):
                self.dump(self.build(f"-Wl,--build-id={flag}"), "constant")
                self.write("vm.nm", self.tool("nm", "vm"))
                self.build(f"-Wl,--build-id={flag}", self.write("more.c", "long more[64] = {1};"))
                self.assertRegex(self.refusal("check"), f"(?=.*{self.folder}/vm).*{cause}")
                done = self.ask("print", "root", "--symbols", "vm.nm")
                self.assertRegex(done.stdout.decode(), r"cell\(.*not saved.*, cell\(8, 9\)\)")
                self.assertRegex(done.stderr.decode(), f"leaves out.*{cause}")

    def test_a_core_may_name_anything(self):
        program = self.build()
        self.dump(program)
        program.unlink()
        for make, cause in ((os.mkfifo, "moved or deleted"),
                            (lambda path: path.symlink_to(path), "cannot be read"),
                            (lambda path: path.write_text("a secret"), "not an executable")):
            make(program)
            self.assertIn(cause, self.refusal("info"))
            program.unlink()

    def test_no_output_replaces_a_library(self):
        self.dump(self.build_library())
        self.assertIn("is an input", self.refusal("export", "-o", "libcells.so"))

    def test_memory_that_was_left_out_on_purpose(self):
        self.dump(self.build(), "hidden")
        for command in ("check", "print"):
            said = self.ask(command, status=(0, 1)).stderr.decode()
            self.assertRegex(said, "MADV_DONTDUMP.*coredump_filter")

    def test_no_objects_is_no_clean_bill(self):
        self.dump(self.build())
        self.describe(roots=[], heap=[{"first": "u64[nowhere]", "next": "next"}])
        findings = json.loads(self.ask("check", "--json", status=1).stdout)["findings"]
        self.assertEqual([each["code"] for each in findings], ["no-objects"])
