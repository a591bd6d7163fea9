"""C names in descriptions, held to what the program itself makes of the same names."""
import copy
import json
import re
import subprocess

from cells import CellsCase, EmulatedCase, on_x86
from harness import SOURCE, load, missing, schema_faults

PROGRAM = SOURCE / "tests/programs/names.c"
NAMES = load(SOURCE / "tests/programs/names.json")
REMOVED = object()

PRINTED = """\
stack0 = list(-1, "two")
stack1 = 42
globals = table("corner": Point(3, 4))
routine0 = routine(-7, "main.x", "main", "w1", "w0")
routine1 = routine(-7, "")
pairs0 = pair(1)
pairs1 = pair(0)
handle0 = "h0"
handle1 = "h1"
last_error = "oops"
"""

# The place, what is put there, and what the message must hold.
MISTAKES = [
    ("header.c_type", "Haed", "$.header.c_type: the debug information has no type 'Haed' (did you "
     "mean 'Head'?)"),
    ("header.c_type", "Kind", "$.header.c_type: 'Kind' is no struct"),
    ("header.c_type", "Head *", "$.header.c_type: expected the name of a C type"),
    ("header.c_type", REMOVED, "$.header.member: there is no struct for 'kind'"),
    ("header.member", "next->kind", "$.header.member: the header must lie within"),
    ("header.fields.0.names", "Head", "$.header.fields[0].names: 'Head' is no enum"),
    ("value", {"c_type": "Value"}, "$.value.c_type: 'Value' takes 16 bytes"),
    ("value.tag", "srot", "$.value.tag: 'Value' has no member 'srot' (did you mean 'sort'?); it "
     "has as, sort"),
    ("objects.0.tag", "TEXY", "$.objects[0].tag: there is no enumerator or symbol 'TEXY' (did you "
     "mean 'TEXT'?)"),
    ("objects.0.tag", "PAIR * 3", "$.objects[0].tag: 18 does not fit the member's 4 bits"),
    ("objects.0.tag", "TEXT / 0", "$.objects[0].tag: this divides by zero"),
    ("objects.0.size", "lenght", "$.objects[0].size: there is no member, enumerator or symbol "
     "'lenght' (did you mean 'length'?); the names here are head, length, hash, letters"),
    ("objects.0.size", "time", "there is no member, enumerator or symbol 'time'"),
    ("objects.0.size", "sizeof(Txet)", "no type 'Txet' (did you mean 'Text'?)"),
    ("objects.0.size", "length->x", "$.objects[0].size: 'length' is 'int', which is no pointer"),
    ("objects.0.size", "length +", "$.objects[0].size: expected a number, a name or '(' at the"),
    ("objects.0.size", "&TEXT", "'TEXT' has no address"),
    ("objects.0.size", "*" * 2000 + "&length", "$.objects[0].size: "),
    ("objects.0.size", "length + " + "(" * 2000, "nested too deeply"),
    ("objects.0.parts.0.count", REMOVED, "$.objects[0].parts[0].member: this array has no bound"),
    ("objects.1.parts.0.member", "items.date", "$.objects[1].parts[0].member: a struct has no "
     "member 'date' (did you mean 'data'?); it has count, capacity, data"),
    ("objects.3.parts.1.member", "slack", "$.objects[3].parts[1].member: 'slack' is a bit field"),
    ("objects.3.parts.1.member", 3, "$.objects[3].parts[1].member: expected the name of a member"),
    ("objects.3.parts.1", {"membre": "shift"}, "unknown key (did you mean 'member'?)"),
    ("objects.3.parts.1.member", "code[1]", "$.objects[3].parts[1].name: parts[0] is called 'code' "
     'too; rename one (this comes from "member": "code[1]")'),
    ("objects.3.parts.4.link", "target", "[4].link: 'target' is no pointer within 'watcher'"),
    ("objects.3.parts.4.parts.0.member", "later->target", ".parts[0].member: an inner part lies"),
    ("roots.0.member", "vn.stack", "$.roots[0].member: there is no enumerator or symbol 'vn' (did "
     "you mean 'vm'?)"),
    ("roots.0.member", "vm.grid[0]", '$.roots[0].as: a root is a value or a pointer (this comes '
     'from "member": "vm.grid[0]")'),
    ("roots.0.member", "vm.top + 8", "$.roots[0].member: 'vm.top + 8' is a value"),
    ("roots.3.member", "vm.handles", "$.roots[3].link: 'handle' has no member 'rest'"),
    ("roots.3", {"member": "vm.handles", "link": "next"}, 'follow it with "each"'),
    ("roots.4.each.0.first", "u64[vm + 8]", "$.roots[4].each[0].next: 'h' has no C type"),
    ("heap.0.first", "local(givne)", "$.heap[0].first: no frame of the first thread has a local "
     "'givne' (did you mean 'given'?)"),
    ("heap.0.first", "local(late)", "the local 'late' of run is optimised out or not yet set"),
]

BARE = {
    "format": "heapscope-description", "version": 1, "name": "bare", "header": {},
    "objects": [
        {"name": "leaf", "tag": "&leaf_shape", "size": 24,
         "parts": [{"name": "weight", "as": "f32", "at": 16}]},
        {"name": "branch", "tag": "branch_shape + 16 - 16", "size": 24,
         "parts": [{"name": "inner", "as": "pointer"}]}]}


def changed(description, place, content):
    description = container = copy.deepcopy(description)
    *path, last = [int(step) if step.isdigit() else step for step in place.split(".")]
    for step in path:
        container = container[step]
    if content is REMOVED:
        del container[last]
    else:
        container[last] = content
    return description


def boxed(word_size=8):
    top = 8 * word_size - 1
    return {**NAMES, "value": {"c_type": "Value"}, "words": [
        {"name": "number", "mask": 1, "tag": 1,
         "fields": [{"name": "value", "bits": [1, top], "as": "signed"}]},
        {"name": "object", "fields": [{"name": "to", "bits": [0, top], "as": "pointer"}]}]}


class NamesCase(CellsCase):
    def describe(self, description=NAMES, **changes):
        self.write("cells.json", json.dumps({**description, **changes}))

    def build(self, *flags):
        self.tool(*self.compiler, "-g", "-o", "vm", PROGRAM, *flags)
        return self.folder / "vm"

    def start(self, *flags):
        """Takes a core, and notes the value that the program prints for each expression."""
        self.core, output = self.take_core(self.build(*flags))
        self.told = {text: int(value) for text, value in re.findall(r"(.*)\t(\d+)\n", output)}

    def evaluate(self, *expressions, variables=(), options=()):
        asked = [{"name": f"v{i}", "value": each} for i, each in enumerate(expressions)]
        self.describe(BARE, variables=[*variables, *asked], roots=[], scan_threads=False)
        values = json.loads(self.ask("export", *options).stdout)["lists"]["variables"]
        return [int(value, 16) for value in values[len(variables):]]

    def check_heap(self):
        self.assertEqual(self.value() + "\n", PRINTED)
        info = self.info()
        self.assertEqual(info["bytes"], self.told["*allocated"])
        self.assertEqual(info["objects"] - info["reachable_objects"], 1)
        self.assertIn(b"0 errors and 0 warnings", self.ask("check").stdout)

    def check_expressions(self):
        self.assertGreater(len(self.told), 20)
        self.assertEqual(dict(zip(self.told, self.evaluate(*self.told))), self.told)

    def check_locals(self, *options):
        """`stop` has a `level` too, but no use for it once it calls abort()."""
        given, vm, count, line, offset, level = self.evaluate(
            "local(given)", "&vm", "local(machine)->frame_count", "local(copy).line",
            "local(offset) - local(narrow)", "local(level)", options=options)
        self.assertEqual((given, count, line, offset), (vm, 2, 2, 1))
        self.assertIn(level, (295, 7))


class Builds(NamesCase):
    def test_each_compiler_and_form_of_value(self):
        for compiler, *flags in (["cc", "-O0"], ["cc", "-O2", "-gdwarf-4", "-DBOXED"],
                                 ["clang", "-O0", "-DBOXED"], ["clang", "-O2"]):
            with self.subTest((compiler, flags)):
                self.compiler = [compiler]
                self.start(*flags)
                self.describe(boxed() if "-DBOXED" in flags else NAMES)
                self.check_heap()
                self.check_expressions()
                self.check_locals()

    @on_x86
    def test_words_of_four_bytes(self):
        self.compiler = ["cc", "-m32"]
        if subprocess.run([*self.compiler, "-o", self.folder / "probe", PROGRAM],
                          capture_output=True).returncode:
            missing("gcc's support for i386")
        self.start("-O1", "-DBOXED", "-D_Thread_local=")  # gdb saves no thread pointer there
        self.describe(boxed(4))
        self.check_heap()

    def test_symbols_need_no_debug_information(self):
        self.start()
        [tree] = self.evaluate("&vm.tree - &vm")
        self.tool("strip", "--strip-debug", "vm")
        self.describe(BARE, roots=[{"name": "tree", "as": "pointer", "at": f"&vm + {tree}"}])
        self.assertEqual(self.value(), "branch(leaf(1.5))")
        for description in (NAMES, {**BARE, "heap": NAMES["heap"]},
                            changed(BARE, "objects.0.tag", "TEXT")):
            self.describe(description)
            self.assertRegex(self.refusal("info"), r"json: \$\..*build it with -g")


class Descriptions(NamesCase):
    """These share one core, whose program is found beside it."""
    shared = None

    def setUp(self):
        super().setUp()
        if not Descriptions.shared:
            self.start("-Wl,--build-id")
            program, core = (self.folder / "vm").read_bytes(), self.core.read_bytes()
            Descriptions.shared = program, core, self.told
        program, core, self.told = Descriptions.shared
        self.write("vm", program)
        self.core = self.write("vm.core", core)

    def test_a_snapshot_needs_no_program(self):
        snapshot = self.snapshot(self.core, "-r", "cells.json")
        for name in ("vm", "cells.json"):
            (self.folder / name).unlink()
        self.assertEqual(self.text("print", "reopened.json"), PRINTED)
        self.assertNotRegex(snapshot["description"], "c_type|member|->")
        all_forms = [NAMES, boxed(), BARE, json.loads(snapshot["description"])]
        self.assertEqual(schema_faults("description", all_forms), [[]] * 4)

    def test_a_plain_description_is_kept_as_it_is(self):
        plain = json.loads(json.loads(self.ask("export").stdout)["description"])
        text = json.dumps(plain, indent=3)
        self.write("cells.json", text)
        self.assertEqual(json.loads(self.ask("export").stdout)["description"], text)

    def test_the_members_that_no_part_takes_have_names(self):
        addresses = self.evaluate("&last_error->hash", "&last_error->head.pins",
                                  "&vm.frames[0].routine->origin")
        self.describe()
        for address, name in zip(addresses, ("hash", "pins", "origin")):
            self.assertRegex(self.ask("explain", hex(address)).stdout.decode(), rf"\b{name}\b")

    def test_kinds_with_no_header_and_globals_in_objects(self):
        kind = {"name": "bare", "c_type": "struct bare", "type": "shape->name", "print":
                "$type($items)", "parts": [
                    {"member": "inner", "when": "shape == &branch_shape && *debt + 40 == 0"},
                    {"member": "weight", "when": "vm.is_ready && !self->inner"}]}
        self.describe(changed(BARE, "header", REMOVED), objects=[kind],
                      roots=[{"member": "vm.tree"}])
        self.assertEqual(self.value(), "Branch(Leaf(1.5))")
        self.snapshot(self.core, "-r", "cells.json")
        self.assertEqual(self.text("print", "reopened.json"), "Branch(Leaf(1.5))\n")

    def test_parts_may_be_called_anything(self):
        entries = {"member": "entries", "count": "capacity", "empty": "!item->key",
                   "parts": [{"name": "index", "member": "value"}]}
        hiding = {**entries, "empty": "!key", "parts": [{"name": "item", "member": "value"}]}
        for part in (entries, hiding):
            self.describe(changed(NAMES, "objects.2.parts.0", part))
            self.assertEqual(self.value("globals"), "table(Point(3, 4))")

    def test_a_member_behind_a_cast_of_a_null_pointer(self):
        self.describe(changed(NAMES, "objects.3.parts.2.member", "((struct origin *)origin)->file"))
        self.check_heap()

    def test_a_pool_knows_the_members_of_its_cells(self):
        kind = {"name": "frame", "c_type": "struct frame", "parts": [{"member": "line"}]}
        pool = {"object": "frame", "first": "vm.frames", "end": "&vm.frames[4]",
                "stride": "sizeof(struct frame)", "empty": "!routine"}
        self.describe(changed(BARE, "header", REMOVED), objects=[kind], heap=[pool],
                      scan_threads=False)
        self.assertEqual(self.info()["objects"], self.told["vm.frame_count"])

    def test_typed_variables(self):
        found = {"name": "found", "c_type": "struct machine",
                 "scan": "magic == 0x7e57ab1e && top == &stack[2]"}
        raw = {"name": "raw", "c_type": "Text", "value": "u64[last_error]"}
        hiding = {"name": "current", "value": "found->frames[1].routine"}
        self.assertEqual(
            self.evaluate("&found->stack[3]", "raw->length", "current->code[1]",
                          variables=[found, raw, hiding]),
            [self.told["&vm.stack[3]"], len("oops"), 2])

    def test_set_replaces_a_symbol_or_a_local_that_is_gone(self):
        stack = self.told["&vm.stack[3]"]
        self.assertEqual(self.evaluate("&vm.stack[3]", options=["--set", "vm=0x1000"]),
                         [0x1000 + stack - self.evaluate("vm")[0]])
        self.assertEqual(self.evaluate("late + 1", options=["--set", "late=0x10"],
                                       variables=[{"name": "late", "value": "local(late)"}]), [17])

    def test_decode_takes_the_program(self):
        self.describe(variables=[{"name": "vm", "value": "local(given)"}])
        arguments = ("decode", "-r", "cells.json", "--header", "0x1d")
        self.assertIn("$.header.c_type: only the program can tell what 'Head' is; give it with "
                      "--symbols", self.error(*arguments))
        [word] = self.json(*arguments, "--symbols", "vm")
        self.assertEqual(word["kind"], "table")
        self.assertIn("TABLE", self.text(*arguments, "--symbols", "vm"))

    def test_mistakes(self):
        for place, content, message in MISTAKES:
            with self.subTest(place=place, content=str(content)[:40]):
                self.describe(changed(NAMES, place, content))
                self.assertIn(message, self.refusal("info"))


class Locals(NamesCase):
    def test_at_each_instruction_of_a_function(self):
        """Outside its body, `climb` has no `level` in its frame, and its caller's is taken."""
        script = self.write("steps.py", "\n".join([
            "gdb.execute('break *climb'); gdb.execute('run'); count = 0",
            "while gdb.selected_frame().name() == 'climb':",
            "    gdb.execute(f'gcore step{count:02}.core'); gdb.execute('stepi'); count += 1"]))
        for compiler in ("cc", "clang"):
            self.compiler, levels = [compiler], []
            self.tool("gdb", "-nx", "-batch", "-x", script, self.build("-O0"))
            for core in sorted(self.folder.glob("step*.core")):
                self.core = core
                levels += self.evaluate("local(level)")
                core.unlink()
            self.assertRegex(" ".join(map(str, levels)), r"^(7 )+(107 )+7$")


@on_x86
class AArch64(NamesCase, EmulatedCase):
    emulator, sysroot = "qemu-aarch64", "/usr/aarch64-linux-gnu"

    def test_locals(self):
        for compiler in (["aarch64-linux-gnu-gcc"], ["clang", "--target=aarch64-linux-gnu"]):
            for level in ("-O0", "-O2"):
                with self.subTest((compiler, level)):
                    self.compiler = compiler
                    self.dump(self.build(level))
                    self.check_locals("--sysroot", self.sysroot)
