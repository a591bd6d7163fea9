/*
 * A heap in the usual style of C, for descriptions that use its names. It prints what C makes of
 * some expressions, and aborts. With -DBOXED a value is one word, and otherwise a tagged union.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum { TEXT = 1, LIST, TABLE, ROUTINE, RECORD, PAIR } Kind;

typedef struct Head {
    unsigned marked : 1, age : 2;
    Kind kind : 4;
    short pins;
    struct Head *next;
} Head;

#ifdef BOXED
typedef uintptr_t Value;
#define NUMBER(n) ((Value)(n) << 1 | 1)
#define OBJECT(o) ((Value)(o))
#else
enum sort { IS_NOTHING, IS_OBJECT = 3, IS_NUMBER = -2 };

typedef struct {
    union {
        intptr_t number;
        Head *object;
    } as;
    enum sort sort;
} Value;

#define NUMBER(n) ((Value){{.number = (n)}, IS_NUMBER})
#define OBJECT(o) ((Value){{.object = (Head *)(o)}, IS_OBJECT})
#endif

typedef struct {
    Head head;
    int length;
    uint32_t hash;
    char letters[];
} Text;

typedef struct {
    Head head;
    struct {
        int count, capacity;
        Value *data;
    } items;
} List;

typedef struct {
    Text *key;
    Value value;
} Entry;

typedef struct {
    Head head;
    unsigned capacity;
    Entry *entries;
} Table;

struct origin {
    int line;
    Text *file;
    char *title;
};

struct watcher {
    Value target;
    struct watcher *later;
};

typedef struct {
    Head head;
    signed char shift;
    int slack : 5;
    struct origin *origin;
    struct watcher *watchers;
    unsigned char code[3];
} Routine;

struct shape {
    const char *name;
    int field_count;
} point_shape = {"Point", 2};

typedef struct {
    Head head;
    const struct shape *shape;
    Value fields[1];
} Record;

typedef struct Pair {
    Head head;
    union {
        struct {
            Value first;
            struct Pair *rest;
        };
        double unused;
    };
} Pair;

/* These have no header, and only their class tells them apart. */
struct bare {
    const struct shape *shape;
    struct bare *inner;
    float weight;
};

struct shape leaf_shape = {"Leaf"}, branch_shape = {"Branch"};

struct handle {
    struct handle *next;
    Value value;
};

struct machine {
    uint32_t magic;
    Value stack[8], *top;
    struct frame {
        int line;
        Routine *routine;
    } frames[4];
    int frame_count;
    Table *globals;
    Pair *pairs;
    struct handle *handles;
    struct origin *compiling;
    struct bare *tree;
    Head *objects;
    short grid[3][5];
    bool is_ready;
} vm = {0x7e57ab1e};

struct machine *current = &vm;
_Thread_local Text *last_error;
int debt = -40;
static size_t allocated;

static void *make(Kind kind, size_t size)
{
    Head *head = calloc(1, size);
    *head = (Head){.marked = 1, .age = 2, kind, -3, vm.objects};
    allocated += size;
    return vm.objects = head;
}

static void *make_buffer(size_t count, size_t size)
{
    allocated += count * size;
    return calloc(count, size);
}

static Text *text(const char *letters)
{
    Text *made = make(TEXT, sizeof *made + strlen(letters) + 1);
    made->length = (int)strlen(letters);
    memcpy(made->letters, letters, strlen(letters));
    return made;
}

static Routine *routine(struct origin *origin)
{
    Routine *made = make(ROUTINE, sizeof *made);
    *made = (Routine){made->head, -7, -9, origin, NULL, {1, 2, 3}};
    for (int i = 0; origin && i < 2; i++) {
        struct watcher *watcher = make_buffer(1, sizeof *watcher);
        *watcher = (struct watcher){OBJECT(text(i ? "w1" : "w0")), made->watchers};
        made->watchers = watcher;
    }
    return made;
}

static void fill(void)
{
    static struct origin origin = {12, NULL, "main"};
    static struct handle handles[2] = {{&handles[1]}};
    static struct bare leaf = {&leaf_shape, NULL, 1.5F}, branch = {&branch_shape, &leaf, 2.5F};

    List *list = make(LIST, sizeof *list);
    list->items.data = make_buffer(list->items.capacity = 5, sizeof(Value));
    list->items.data[list->items.count++] = NUMBER(-1);
    list->items.data[list->items.count++] = OBJECT(text("two"));

    Record *record = make(RECORD, offsetof(Record, fields) + 2 * sizeof(Value));
    Value *fields = record->fields;
    record->shape = &point_shape;
    fields[0] = NUMBER(3);
    fields[1] = NUMBER(4);

    vm.globals = make(TABLE, sizeof(Table));
    vm.globals->entries = make_buffer(vm.globals->capacity = 4, sizeof(Entry));
    vm.globals->entries[2] = (Entry){text("corner"), OBJECT(record)};

    for (int i = 0; i < 2; i++) {
        Pair *pair = make(PAIR, sizeof *pair);
        pair->first = NUMBER(i);
        pair->rest = vm.pairs;
        vm.pairs = pair;
        handles[i].value = OBJECT(text(i ? "h1" : "h0"));
    }
    origin.file = text("main.x");
    vm.frames[vm.frame_count++] = (struct frame){1, routine(&origin)};
    vm.frames[vm.frame_count++] = (struct frame){2, routine(NULL)};
    vm.top = vm.stack;
    *vm.top++ = OBJECT(list);
    *vm.top++ = NUMBER(42);
    *vm.top = OBJECT(text("popped"));
    vm.handles = handles;
    vm.tree = &branch;
    vm.grid[2][3] = -23;
    vm.is_ready = true;
    last_error = text("oops");
}

#define SHOW_AS(spelling, value) printf("%s\t%llu\n", spelling, (unsigned long long)(value))
#define SHOW(expression) SHOW_AS(#expression, (long long)(expression))
#define SHOW_ADDRESS(expression) SHOW_AS(#expression, (uintptr_t)(expression))

static void show(void)
{
    SHOW(vm.frame_count);
    SHOW(current->frames[1].line);
    SHOW(vm.frames[vm.frame_count - 2].routine->origin->line);
    SHOW(vm.frames[0].routine->shift);
    SHOW(vm.frames[0].routine->slack);
    SHOW(vm.frames[0].routine->code[2] << 4 | vm.is_ready);
    SHOW(vm.grid[2][vm.frame_count + 1]);
    SHOW(vm.objects->kind == TEXT ? vm.objects->age : 9);
    SHOW(vm.objects->pins);
    SHOW((*vm.objects).next->kind);
    SHOW(((Text *)vm.objects)->length * (2 + vm.frame_count));
    SHOW(*(const uint8_t *)&vm.magic);
    SHOW((unsigned char)vm.grid[2][3]);
    SHOW((signed char)vm.magic - (short)vm.magic);
    SHOW(*vm.frames[0].routine->origin->title);
    SHOW(strlen(vm.frames[0].routine->origin->title));
    SHOW(sizeof(Entry) + sizeof(struct origin *) + sizeof(vm.grid[1]) + sizeof(debt));
    SHOW(offsetof(struct machine, frames[2].routine) - offsetof(Pair, rest));
    SHOW(PAIR - (TEXT - LIST));
    SHOW_ADDRESS(&vm.stack[3]);
    SHOW_ADDRESS(&current->top[-1]);
    SHOW_ADDRESS(vm.grid[1]);
    SHOW_ADDRESS(&debt);
    SHOW_AS("*debt", debt);
    SHOW_AS("current.frame_count", current->frame_count);
    SHOW_AS("vm->top + 1", (uintptr_t)vm.top + 1);
    SHOW_AS("*allocated", allocated);
    fflush(stdout);
}

static volatile long sink;

/* The functions from here on have locals that an optimiser must keep across a call. */
static __attribute__((noinline)) void stop(long level)
{
    if (sink < 3)
        abort();
    sink = level;
}

static inline __attribute__((always_inline)) void pass(struct machine *machine, long offset)
{
    stop(sink + 300);
    sink = machine->frame_count + offset;
}

static __attribute__((noinline)) long climb(long level)
{
    sink = level;
    return sink + 1;
}

static __attribute__((noinline)) void run(struct machine *given, long level)
{
    struct frame copy = given->frames[1];
    volatile short narrow = -6;
    __asm__ volatile("" : : "r"(&copy) : "memory");
    sink = climb(level + 100) - level - 106;
    pass(given, sink);
    long late = sink;
    sink = level + late + copy.line + narrow;
}

int main(int count, char **arguments)
{
    fill();
    show();
    run(current, count + 6);
    return 0;
}
