"""Unedited drafts of small VMs, against what each VM says of its own heap."""
import json
import re
import subprocess

from harness import Case, need, schema_faults

# Heaps in rarer styles. Each is built by a build() that tells of its objects with made().
PRELUDE = r"""
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
enum { DEAD, LIVE };
static void *made(void *object, const char *kind, int fate) {
    printf(fate ? "object %1$p %2$s\nlive %1$p\n" : "object %1$p %2$s\n", object, kind);
    return object;
}
static void build(void);
int main(void) { build(); fflush(stdout); abort(); }
"""

VIRTUAL_CLASSES = """
#include <vector>
struct Object { virtual ~Object() {} bool marked = false; Object *next = nullptr; };
struct Number : Object { double value = 2.5; };
struct List : Object { std::vector<Object *> items; };
struct Heap { Object *objects; std::vector<Object *> stack; } heap;
template <class T> T *make(const char *kind, int fate) {
    T *object = (T *)made(new T, kind, fate);
    object->next = heap.objects;
    heap.objects = object;
    return object;
}
static void build(void) {
    List *list = make<List>("list", LIVE);
    list->items = {make<Number>("number", LIVE), make<Number>("number", DEAD)};
    list->items.pop_back();
    heap.stack.push_back(list);
}
"""

CLASSES_IN_NAMESPACES = """
#include <string>
namespace vm {
struct Cell { virtual ~Cell() {} bool marked = false; Cell *next = nullptr; };
namespace { struct Text : Cell { std::string text; }; Cell *first; }
struct Box : Cell { Cell *item = nullptr; };
Cell *objects;
static Cell *second;
}
static vm::Cell *third;
template <class T> T *make(const char *kind, int fate) {
    T *object = (T *)made(new T, kind, fate);
    object->next = vm::objects;
    return (T *)(vm::objects = object);
}
static void build(void) {
    ((vm::Text *)(vm::first = make<vm::Text>("text", LIVE)))->text = "short";
    ((vm::Text *)(vm::second = make<vm::Text>("text", LIVE)))->text = "too long to lie in place";
    third = make<vm::Box>("box", LIVE);
    make<vm::Box>("box", DEAD);
}
"""

CONTAINERS = """
#include <map>
#include <vector>
enum class Kind { Leaf, Box };
struct Object { Kind kind; bool marked; };
struct Leaf : Object { double value; } *unused_leaf;
struct Box : Object { Object **keys; int count, capacity; } *unused_box;
struct VM {
    std::vector<char> code;
    std::vector<Object *> objects;
    std::map<int, Object *> globals;
    Object **stack_base, **stack_ptr, **stack_end;
} *vm;
static Object *make(int fate) {
    vm->objects.push_back((Leaf *)made(new Leaf(), "leaf", fate));
    return vm->objects.back();
}
static void build(void) {
    vm = new VM;
    vm->stack_end = (vm->stack_ptr = vm->stack_base = new Object *[2]) + 2;
    *vm->stack_ptr++ = make(LIVE);
    *vm->stack_ptr = make(DEAD);
}
"""

PAGES_OF_CELLS_AND_TERSE_NAMES = """
enum { FREE, PAIR, FIXNUM } unused_shape;
struct node { union { struct { struct node *a, *d; } pair; long fixnum; }; char shape, seen; };
struct page { struct page *older; struct node cells[16]; } *pages, two[2];
struct frame { struct node *code; };
struct { struct node **stk; int sp, stk_size; struct frame calls[4]; int depth; } vm;
static struct node *make(int page, int at, int fate) {
    two[page].cells[at].shape = page ? FIXNUM : PAIR;
    return made(&two[page].cells[at], page ? "fixnum" : "pair", fate);
}
static void build(void) {
    (pages = &two[1])->older = two;
    vm.stk = calloc(vm.stk_size = 8, sizeof(struct node *));
    vm.stk[vm.sp++] = make(0, 15, LIVE);
    vm.stk[vm.sp] = make(0, 0, DEAD);
    vm.calls[vm.depth++].code = make(1, 15, LIVE);
    vm.calls[vm.depth].code = make(1, 3, DEAD);
}
"""

SEMISPACES_AND_PLACES = """
typedef uintptr_t obj;
struct header { enum { CONS, VECTOR } type; uint32_t words; };
struct cons { struct header h; obj car, cdr; } *unused_cons;
struct vector { struct header h; obj slots[]; } *unused_vector;
obj *tospace, *fromspace, *alloc_ptr, *roots[8];
int nroots;
static obj *make(int type, uint32_t words, int fate) {
    *(struct header *)alloc_ptr = (struct header){type, words};
    return made((alloc_ptr += words) - words, type ? "vector" : "cons", fate);
}
static void build(void) {
    tospace = calloc(64, sizeof(obj));
    alloc_ptr = fromspace = calloc(64, sizeof(obj));
    static obj variables[2];
    obj *vector = make(VECTOR, 4, LIVE);
    variables[0] = (obj)vector;
    variables[1] = (obj)make(CONS, 3, DEAD);
    vector[1] = 7;
    vector[3] = (obj)make(CONS, 3, LIVE);
    roots[nroots++] = &variables[0];
    roots[nroots] = &variables[1];
}
"""

A_POOL_WITH_TAGGED_POINTERS = """
typedef struct cell *Value;
struct cell {
    enum { FREE, PAIR, SYMBOL } type;
    char marked;
    union { struct { Value car, cdr; } pair; const char *symbol; } as;
};
struct frame { Value code; };
struct { struct cell cells[16]; struct frame frames[4], *fp; } vm;
static Value make(int at, struct cell cell, int fate) {
    vm.cells[at] = cell;
    return made(&vm.cells[at], cell.type == PAIR ? "pair" : "symbol", fate);
}
static void build(void) {
    Value name = make(9, (struct cell){SYMBOL, .as.symbol = "x"}, LIVE);
    vm.frames[1].code = make(2, (struct cell){PAIR, 0, {{(Value)15, name}}}, LIVE);
    vm.frames[2].code = make(5, (struct cell){PAIR}, DEAD);
    vm.fp = &vm.frames[1];
}
"""

TYPE_DESCRIPTORS_AND_RECORDS = """
const struct type { const char *name; } table_type = {"table"}, lambda_type = {"lambda"};
struct object { const struct type *type; struct object *next; _Bool marked; } *objects, *result;
struct node { struct node *next; struct object *key; };
struct table { struct object base; struct node **buckets; int nbuckets; };
struct scope { struct scope *outer; int count; struct object **variables; };
struct lambda { struct object base; struct scope *scope; };
static void *make(const struct type *type, int fate) {
    struct object *object = made(calloc(1, sizeof(struct table)), type->name, fate);
    *object = (struct object){type, objects};
    return objects = object;
}
static void build(void) {
    static struct object *variables[2];
    static struct node second, first = {&second}, *buckets[] = {NULL, &first};
    static struct scope outer = {NULL, 1, variables}, inner = {&outer};
    struct table *table = make(&table_type, LIVE);
    struct lambda *lambda = make(&lambda_type, LIVE);
    table->buckets = buckets;
    table->nbuckets = 2;
    second.key = &lambda->base;
    lambda->scope = &inner;
    variables[0] = make(&table_type, LIVE);
    variables[1] = make(&table_type, DEAD);
    result = &table->base;
}
"""

NO_STRUCT_FOR_THE_HEADER = """
#define HEAD enum kind kind; _Bool marked; struct record *next
enum kind { RECORD, NUMBER };
struct record { HEAD; long a, b, c, d; struct record *other; } *objects, *result;
struct number { HEAD; double value; };
static void *make(enum kind kind, size_t size, int fate) {
    struct record *object = made(calloc(1, size), kind ? "number" : "record", fate);
    object->kind = kind;
    object->next = objects;
    return objects = object;
}
static void build(void) {
    struct number *number = make(NUMBER, sizeof *number, LIVE);
    result = make(RECORD, sizeof *result, LIVE);
    result->other = (struct record *)number;
    make(NUMBER, sizeof *number, DEAD);
}
"""


class Drafts(Case):
    def draft(self, program, *options):
        self.said = self.call("describe", program, "-o", "vm.json", *options).stderr.decode()
        draft = json.loads((self.folder / "vm.json").read_text())
        self.records = [kind["name"] for kind in draft["objects"] if kind.get("header") is False]
        return draft

    def stop(self, program, function, passes=0):
        """Takes a core on entering the function, and then lets the program say the rest."""
        need("gdb")
        output = subprocess.run(
            ["gdb", "-nx", "-batch", "-ex", f"break {function}", "-ex", f"ignore 1 {passes}",
             "-ex", "run >said", "-ex", "gcore core", "-ex", "delete", "-ex", "continue", program],
            capture_output=True, text=True, cwd=self.folder, timeout=120).stdout
        self.assertTrue((self.folder / "core").exists(), output)

    def read(self, command, *arguments, **options):
        return self.text(command, "core", "-r", "vm.json", *arguments, **options)

    def kinds(self, *filters):
        objects = json.loads(self.read("objects", "--json", "-n", 0, *filters))
        return {hex(int(each["address"], 16)): each["kind"] for each in objects
                if each["kind"] not in self.records}

    def assert_exact(self, program, function="abort"):
        draft = self.draft(program)
        self.stop(program, function)
        said = (self.folder / "said").read_text()
        kinds, live = dict(re.findall(r"object (\w+) (\w+)", said)), re.findall(r"live (\w+)", said)
        self.assertLess(0, len(live))
        self.assertLess(len(live), len(kinds))
        self.assertEqual(self.kinds(), kinds)
        self.assertEqual(set(self.kinds("--reachable")), set(live))
        self.assertRegex(self.read("check"), "^0 errors and 0 warnings")
        return draft

    def assert_exact_classes(self, text):
        need("c++")
        source = self.write("vm.cc", PRELUDE + text)
        subprocess.run(["c++", "-g", "-o", "vm", source], cwd=self.folder, check=True)
        self.assert_exact("./vm")

    def test_tagged_unions(self):
        draft = self.assert_exact(self.compile("tests/programs/sweeper.c"), "collect_garbage")
        self.assertEqual(draft["collector"], "collect_garbage")
        self.assertEqual(self.read("print", "globals.settings"),
                         '{"list": [2.5, true, Pair(nil, "second")]}\n')
        self.assertNotIn("unsure", self.said)
        for guess in draft["objects"] + draft["roots"] + draft["heap"]:
            self.assertIn("note", guess)

    def test_nan_boxing_is_guessed_without_macros(self):
        self.assert_exact(self.compile("tests/programs/sweeper.c", "-DNAN_BOXED", "-O2"),
                          "collect_garbage")
        self.assertIn("[2.5, constant(3), Pair(constant(1), ", self.read("print"))
        self.assertRegex(self.said, "unsure: .*-g3")

    def test_nan_boxing_is_read_from_macros(self):
        self.assert_exact(self.compile("tests/programs/sweeper.c", "-DNAN_BOXED", "-g3"),
                          "collect_garbage")
        self.assertIn("[2.5, true, Pair(nil, ", self.read("print"))
        self.assertNotIn("unsure", self.said)

    def test_a_copying_collector_with_a_shadow_stack(self):
        draft = self.assert_exact(self.compile("tests/programs/copier.c"), "collect")
        self.assertIn("[1, pair(a-longer-name, pair(-7, ", self.read("print"))
        self.assertEqual([kind["name"] for kind in draft["objects"] if "forward" in kind],
                         ["forwarded"])

    def test_all_that_a_collector_copied_has_moved(self):
        program = self.compile("tests/programs/copier.c")
        self.draft(program)
        subprocess.run(["gdb", "-nx", "-batch", "-ex", "tbreak collect", "-ex", "run >said",
                        "-ex", "gcore old", "-ex", "finish", "-ex", "gcore new", "-ex", "continue",
                        program], capture_output=True, cwd=self.folder, timeout=120)
        moved = self.json("diff", "old", "new", "-r", "vm.json", "-n", 0)["moved"]
        self.assertEqual({each["from"] for each in moved},
                         set(re.findall(r"live (\w+)", (self.folder / "said").read_text())))

    def test_check_is_silent_in_the_middle_of_a_collection(self):
        moments = {"mark_object": "sweeper", "release": "sweeper", "forward": "copier"}
        for function, source in moments.items():
            with self.subTest(function):
                program = self.compile(f"tests/programs/{source}.c")
                self.draft(program)
                self.stop(program, function, passes=5)
                self.assertRegex(self.read("check"), "^0 errors and 0 warnings")
        self.assertIn("forwarded", self.kinds().values())

    def test_macros_low_tags_and_a_state_that_only_a_local_has(self):
        draft = self.assert_exact(self.compile("tests/programs/styles.c", "-g3"))
        self.assertEqual(draft["variables"][0]["value"], "local(in)")
        self.assertRegex(self.read("print", "stack0"), '-7.*"item"')

    def test_an_array_of_all_objects_behind_a_global_pointer(self):
        draft = self.assert_exact(
            self.compile("tests/programs/styles.c", "-g3", "-DGLOBAL_POINTER", "-DOBJECT_ARRAY"))
        self.assertNotIn("variables", draft)

    def test_classes_with_virtual_functions(self):
        self.assert_exact_classes(VIRTUAL_CLASSES)

    def test_namespaces_static_globals_and_standard_strings(self):
        self.assert_exact_classes(CLASSES_IN_NAMESPACES)
        self.assertEqual(self.read("print", "first"), '"short"\n')
        self.assertEqual(self.read("print", "second"), '"too long to lie in place"\n')

    def test_a_vector_of_all_objects_and_a_stack_of_three_pointers(self):
        self.assert_exact_classes(CONTAINERS)
        self.assertIn("unsure: the container vm->globals is not followed", self.said)
        self.assertIn("unsure: the keys of Box are taken to be packed", self.said)

    def test_pages_of_cells_and_terse_names(self):
        self.assert_exact(
            self.compile(self.write("vm.c", PRELUDE + PAGES_OF_CELLS_AND_TERSE_NAMES)))

    def test_semispaces_with_sizes_in_words_and_a_stack_of_places(self):
        self.assert_exact(self.compile(self.write("vm.c", PRELUDE + SEMISPACES_AND_PLACES)))

    def test_a_pool_of_cells_with_integers_in_the_pointers(self):
        self.assert_exact(self.compile(self.write("vm.c", PRELUDE + A_POOL_WITH_TAGGED_POINTERS)))
        self.assertIn("pair(7, x)", self.read("print"))

    def test_kinds_told_by_a_global_and_records_between_objects(self):
        self.assert_exact(self.compile(self.write("vm.c", PRELUDE + TYPE_DESCRIPTORS_AND_RECORDS)))

    def test_a_header_that_has_no_struct_of_its_own(self):
        self.assert_exact(self.compile(self.write("vm.c", PRELUDE + NO_STRUCT_FOR_THE_HEADER)))

    def test_tags_that_are_not_recorded_are_called_made_up(self):
        draft = self.draft(self.compile("tests/programs/styles.c"))
        self.assertEqual([kind["name"] for kind in draft["objects"]],
                         ["text", "scope", "tuple", "other"])
        self.stop("./styles", "abort")
        self.assertEqual(len(self.kinds()), (self.folder / "said").read_text().count("object"))
        self.assertRegex(self.said, "unsure: .*tags are made up.*-g3")

    def test_drafts_follow_the_schema(self):
        drafts = [self.draft(self.compile(f"tests/programs/{name}.c", "-g3", *flags))
                  for name, *flags in (["sweeper"], ["sweeper", "-DNAN_BOXED"], ["copier"],
                                       ["styles"], ["styles", "-DOBJECT_ARRAY"])]
        self.assertEqual(schema_faults("description", drafts), [[]] * len(drafts))


class Inputs(Case):
    def test_a_library_and_a_separate_debug_file_give_the_same_draft(self):
        need("objcopy")
        program = self.compile("tests/programs/copier.c")
        whole = self.text("describe", program)
        subprocess.run("objcopy --only-keep-debug copier copier.dbg && objcopy -S copier",
                       shell=True, cwd=self.folder, check=True)
        self.assertRegex(self.error("describe", program), "no debug information.* -g.*--symbols")
        self.assertEqual(self.text("describe", program, "--symbols", "copier.dbg"), whole)
        self.assertEqual(self.text("describe", "copier.dbg"), whole)
        self.compile("tests/programs/copier.c", "-shared", "-fPIC").rename(
            self.folder / "libcopier.so.1")
        self.assertEqual(self.text("describe", "libcopier.so.1"), whole)

    def test_what_cannot_be_described(self):
        program = self.compile(self.write("plain.c", "struct { int x, y; } at; int main() {}"))
        self.assertIn("no struct that looks like", self.error("describe", program, "-o", "out"))
        self.assertFalse((self.folder / "out").exists())
        self.assertIn("no ELF file", self.error("describe", self.write("vm.sh", "#!/bin/sh\n")))

    def test_a_core_and_the_command_point_at_each_other(self):
        core, _ = self.take_core(self.compile("tests/programs/styles.c"))
        self.assertIn("heapscope describe", self.error("info", core))
        self.assertIn("describe the executable", self.error("describe", core))

    def test_the_program_is_not_overwritten(self):
        program = self.compile("tests/programs/copier.c")
        before = program.read_bytes()
        self.error("describe", program, "-o", program)
        self.assertEqual(program.read_bytes(), before)

    def test_damaged_debug_information_gives_json_or_an_error(self):
        need("readelf")
        program = self.compile("tests/programs/sweeper.c", "-g3", "-DNAN_BOXED")
        sections = re.findall(r"\.debug_(?:info|abbrev|macro) +\w+ +\w+ (\w+) (\w+)",
                              subprocess.check_output(["readelf", "-SW", program], text=True))
        intact, drafts = program.read_bytes(), 0
        for _ in range(60):
            damaged = bytearray(intact)
            start, size = (int(each, 16) for each in self.random.choice(sections))
            for _ in range(6):
                damaged[start + self.random.randrange(size)] = self.random.randrange(256)
            done = self.call("describe", self.write("damaged", damaged), status=(0, 2))
            drafts += not done.returncode and "objects" in json.loads(done.stdout)
        self.assertGreater(drafts, 10)

    def test_names_that_are_no_identifiers_are_left_out(self):
        program = self.compile("tests/programs/sweeper.c")
        program.write_bytes(program.read_bytes().replace(b"methods\0", b'm"\x1b[2J\\\0'))
        done = self.call("describe", program)
        self.assertNotIn(b"[2J", done.stdout + done.stderr)
        self.assertEqual(len(json.loads(done.stdout)["objects"]), 8)
