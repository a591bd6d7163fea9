#include "core/heap/print.h"

#include <ctype.h>

#include "core/base/unicode.h"

enum {
    SHALLOW = 64,    /* ancestors that are searched rather than kept in a set */
    SHORT_LEAF = 40, /* bytes: repeating this reads better than a label does */
};

/* Lengths of a text with repeats: at which it is measured first, and at which it gets labels. */
#define WORTH_MEASURING HS_KIB(256)
#define LONGEST_UNFOLDED HS_MIB(256)

enum pass {
    PREVIEW,
    UNFOLD,  /* everything written out, noticing whether anything comes twice */
    MEASURE, /* each object once, to learn which need labels and how long the whole would be */
    LABELLED,
};

struct entry {
    struct hs_print_frame frame;
    hs_address address;
    bool points;
    uint64_t start; /* in the unfolded text */
};

struct walk {
    struct hs_printer printer;
    enum pass pass;
    HS_VEC(struct entry) path;
    struct hs_set deep_path, seen;
    struct hs_map labels;  /* of shared objects; 0 until first printed */
    struct hs_map lengths; /* of measured objects, unfolded */
    uint64_t skipped;      /* the text that the measured repeats stand for */
    size_t give_up_at;     /* the length of `out` at which a pass that has repeats gives up */
    uint64_t repeats, last_label, begun, turns;
};

static void walk_deinit(struct walk *walk)
{
    free(walk->path.items);
    free(walk->printer.marks.items);
    hs_set_deinit(&walk->deep_path);
    hs_set_deinit(&walk->seen);
    hs_map_deinit(&walk->labels);
    hs_map_deinit(&walk->lengths);
}

static uint64_t unfolded_length(const struct walk *walk)
{
    return walk->printer.out->length + walk->skipped;
}

static bool is_on_path(struct walk *walk, hs_address address)
{
    for (size_t i = 0; i < HS_MIN(walk->path.count, SHALLOW); i++)
        if (walk->path.items[i].points && walk->path.items[i].address == address)
            return true;
    return hs_set_has(&walk->deep_path, address);
}

/* Deals with an object that may have been met before. Sets `*stands` if that has stood for it. */
static struct hs_error *note_object(struct walk *walk, struct entry *entry, bool *stands)
{
    struct hs_text *out = walk->printer.out;
    if (walk->pass == LABELLED) {
        uint64_t *label = hs_map_find(&walk->labels, entry->address);
        *stands = label && *label;
        if (!label)
            return NULL;
        entry->frame.bare = false;
        if (!*stands)
            *label = ++walk->last_label;
        hs_text_printf(out, "#%" PRIu64 "%c", *label, *stands ? '#' : '=');
    } else if (walk->pass != PREVIEW) {
        bool again = hs_set_has(&walk->seen, entry->address);
        walk->repeats += again && walk->pass == UNFOLD;
        *stands = again && walk->pass == MEASURE;
        if (!*stands)
            return hs_set_add(&walk->seen, entry->address);
        const uint64_t *length = hs_map_find(&walk->lengths, entry->address);
        walk->skipped = HS_MIN(walk->skipped + (length ? *length : 0), 2 * LONGEST_UNFOLDED);
        return hs_map_put(&walk->labels, entry->address, 0);
    }
    return NULL;
}

static struct hs_error *enter(struct walk *walk, struct hs_print_frame frame)
{
    const struct hs_heap *heap = walk->printer.heap;
    struct entry entry = {.frame = frame, .start = unfolded_length(walk)};
    entry.frame.value = hs_settle(heap, frame.value);
    entry.points = hs_target(heap, entry.frame.value, &entry.address);
    if (!entry.points)
        return HS_PUSH(&walk->path, entry);

    bool may_cycle =
        walk->pass == PREVIEW || hs_set_has(&walk->seen, entry.address) || walk->pass == LABELLED;
    if (may_cycle && is_on_path(walk, entry.address)) {
        if (heap->runtime->notation->cycles_show_address)
            hs_print_oddity(&walk->printer, "cycle", entry.address);
        else
            hs_text_add(walk->printer.out, "<cycle>");
        return NULL;
    }
    bool stands = false;
    HS_TRY(note_object(walk, &entry, &stands));
    if (stands)
        return NULL;
    walk->begun++;

    if (walk->path.count >= SHALLOW)
        HS_TRY(hs_set_add(&walk->deep_path, entry.address));
    return HS_PUSH(&walk->path, entry);
}

static struct hs_error *leave(struct walk *walk, size_t last_piece)
{
    struct entry entry = HS_POP(&walk->path);
    if (entry.points && walk->path.count >= SHALLOW)
        hs_set_remove(&walk->deep_path, entry.address);
    if (entry.points && !entry.frame.cursor && last_piece <= SHORT_LEAF)
        hs_set_remove(&walk->seen, entry.address);
    else if (entry.points && walk->pass == MEASURE)
        return hs_map_put(&walk->lengths, entry.address, unfolded_length(walk) - entry.start);
    return NULL;
}

static bool is_cut(const struct walk *walk)
{
    size_t length = walk->printer.out->length;
    return length > walk->printer.end || (walk->repeats && length > walk->give_up_at);
}

static struct hs_error *run(struct walk *walk, enum pass pass, struct hs_value value, size_t start)
{
    struct hs_printer *printer = &walk->printer;
    hs_text_truncate(printer->out, start);
    hs_set_deinit(&walk->deep_path);
    hs_set_deinit(&walk->seen);
    walk->pass = pass;
    walk->path.count = printer->marks.count = walk->repeats = walk->begun = walk->skipped = 0;

    HS_TRY(enter(walk, (struct hs_print_frame){.value = value}));
    while (walk->path.count && !is_cut(walk) && !printer->out->failed) {
        struct hs_print_frame *frame = &HS_LAST(&walk->path).frame, child = {0};
        size_t before = printer->out->length;
        printer->value = frame->value;
        HS_TRY(hs_tick(printer->task, "printing", walk->turns++, 0));
        if (printer->heap->runtime->notation->print(printer, frame, &child)) {
            frame->cursor++;
            HS_TRY(enter(walk, child));
        } else {
            HS_TRY(leave(walk, printer->out->length - before));
        }
    }
    return hs_text_status(printer->out);
}

static struct walk start_walk(const struct hs_heap *heap, struct hs_task *task,
                              struct hs_print_options options, struct hs_text *out)
{
    return (struct walk){
        .printer = {heap, task, out, options,
                    .end = options.limit ? out->length + options.limit : SIZE_MAX / 2},
        .deep_path = hs_object_set(heap),
        .seen = hs_object_set(heap),
    };
}

static void cut_short(struct hs_text *out, size_t start, size_t end)
{
    while (end > start && (out->bytes[end] & 0xc0) == 0x80)
        end--;
    hs_text_truncate(out, end);
    hs_text_add(out, "…");
}

struct hs_error *hs_print(const struct hs_heap *heap, struct hs_task *task, struct hs_value value,
                          struct hs_print_options options, struct hs_text *out,
                          struct hs_print_result *result)
{
    __attribute__((cleanup(walk_deinit))) struct walk walk = start_walk(heap, task, options, out);
    size_t start = out->length;
    walk.give_up_at = start + WORTH_MEASURING;
    HS_TRY(run(&walk, UNFOLD, value, start));
    if (is_cut(&walk) && walk.repeats) {
        HS_TRY(run(&walk, MEASURE, value, start));
        /* The measure falls short where there are cycles, so the second try has a limit too. */
        walk.give_up_at = start + LONGEST_UNFOLDED;
        bool may_fit = unfolded_length(&walk) <= HS_MIN(walk.give_up_at, walk.printer.end);
        HS_TRY(may_fit ? run(&walk, UNFOLD, value, start) : NULL);
        if (!may_fit || is_cut(&walk))
            HS_TRY(run(&walk, LABELLED, value, start));
    }
    *result = (struct hs_print_result){is_cut(&walk), walk.last_label > 0,
                                       walk.printer.is_ambiguous, walk.begun, walk.printer.lost};
    if (result->cut)
        cut_short(out, start, walk.printer.end);
    return hs_text_status(out);
}

static void preview_by_walk(const struct hs_heap *heap, struct hs_value value, size_t limit,
                            struct hs_text *out)
{
    HS_AUTO_TEXT struct hs_text raw = {0};
    __attribute__((cleanup(walk_deinit))) struct walk walk =
        start_walk(heap, NULL, (struct hs_print_options){.limit = HS_MAX(limit, 1)}, &raw);
    struct hs_error *error = run(&walk, PREVIEW, value, 0);
    out->failed |= error != NULL;
    hs_error_ignore(error, "it is lack of memory, which the text now records");
    if (is_cut(&walk))
        cut_short(&raw, 0, walk.printer.end);
    hs_text_escape(out, hs_text_slice(&raw));
}

void hs_preview(const struct hs_heap *heap, struct hs_value value, size_t limit,
                struct hs_text *out)
{
    const struct hs_notation_ops *notation = heap->runtime->notation;
    size_t start = out->length;
    if (notation->preview && notation->preview(heap, value, HS_MAX(limit, 1), out)) {
        if (out->length - start > HS_MAX(limit, 1))
            cut_short(out, start, start + HS_MAX(limit, 1));
        return;
    }
    hs_text_truncate(out, start);
    preview_by_walk(heap, value, limit, out);
}

struct hs_label hs_glimpse(const struct hs_heap *heap, struct hs_value value)
{
    enum { WANTED = 28, MOST = 56 };
    HS_AUTO_TEXT struct hs_text text = {0};
    hs_preview(heap, value, WANTED, &text);
    if (text.length > MOST)
        cut_short(&text, 0, MOST);
    return hs_label("%s", hs_text_string(&text));
}

static int is_name_character(int c)
{
    return isalnum(c) || c == '_';
}

struct hs_label hs_keyed_name(const struct hs_heap *heap, const char *name, struct hs_value key)
{
    enum { MOST = sizeof(struct hs_label) - sizeof "…]" };
    HS_AUTO_TEXT struct hs_text shown = {0}, whole = {0};
    hs_preview(heap, key, MOST, &shown);
    struct hs_slice rest = hs_text_slice(&shown);
    bool is_quoted = hs_slice_take(&rest, "\"");
    struct hs_slice word = hs_slice_take_while(&rest, is_name_character);
    bool is_name =
        is_quoted && word.length && !isdigit((uint8_t)*word.bytes) && hs_slice_is(rest, "\"");
    if (is_name)
        hs_text_printf(&whole, "%s.%.*s", name, HS_SLICE(word));
    else
        hs_text_printf(&whole, "%s[%s", name,
                       is_quoted ? hs_text_string(&shown) : hs_glimpse(heap, key).text);
    if (whole.length > MOST)
        cut_short(&whole, 0, MOST);
    return hs_label("%s%s", hs_text_string(&whole), is_name ? "" : "]");
}

const char *hs_field_title_in(const struct hs_heap *heap, const struct hs_field *field,
                              struct hs_label *room)
{
    if (!field->has_key)
        return hs_field_name_in(field, room);
    *room = hs_keyed_name(heap, field->name, field->partner);
    return room->text;
}

bool hs_print_oddity(struct hs_printer *printer, const char *what, uint64_t word)
{
    hs_text_printf(printer->out, "<%s 0x%" PRIx64 ">", what, word);
    return false;
}

static bool print_code(struct hs_printer *printer, hs_address code)
{
    const char *name = hs_symbol_at(&printer->heap->symbols, code);
    if (name)
        hs_text_printf(printer->out, "<function %s>", name);
    else
        hs_print_oddity(printer, "code", code);
    return true;
}

bool hs_print_damage(struct hs_printer *printer, const struct hs_object *object)
{
    hs_address code = hs_code_behind(printer->heap, printer->value, object);
    if (code)
        return print_code(printer, code);
    const char *what = object->damage == HS_BAD_HEADER ? "bad header"
                       : object->damage == HS_BAD_SIZE ? "bad size"
                                                       : NULL;
    const struct hs_memory *memory = &printer->heap->memory;
    if (object->address % printer->heap->runtime->word_size)
        what = "unaligned";
    else if (object->damage == HS_LOST)
        what = hs_memory_mapping(memory, object->address) ? "not saved" : "unmapped";
    if (object->damage == HS_LOST)
        printer->lost = object->address;
    if (what)
        hs_print_oddity(printer, what, object->address);
    return what != NULL;
}

void hs_print_mark(struct hs_printer *printer)
{
    if (HS_PUSH(&printer->marks, printer->out->length))
        printer->out->failed = true;
}

struct sorted {
    struct hs_slice key, whole;
};

static int compare_entries(const void *left, const void *right)
{
    const struct hs_slice *a = left, *b = right;
    int order = memcmp(a->bytes, b->bytes, HS_MIN(a->length, b->length));
    order = order ? order : HS_ORDER(a->length, b->length);
    return order ? order : HS_ORDER(a->bytes, b->bytes);
}

void hs_print_sort(struct hs_printer *printer, uint64_t count, const char *separator)
{
    struct hs_text *out = printer->out;
    if (!count || out->failed || printer->marks.count / 2 < count)
        return;
    printer->marks.count -= 2 * count;
    const uint64_t *marks = printer->marks.items + printer->marks.count;
    HS_AUTO struct sorted *entries = count > 1 ? calloc(count, sizeof *entries) : NULL;
    if (!entries)
        return;
    for (size_t i = 0; i < count; i++) {
        size_t start = marks[2 * i];
        size_t end = i + 1 < count ? marks[2 * i + 2] - strlen(separator) : out->length;
        entries[i] = (struct sorted){{out->bytes + start, marks[2 * i + 1] - start},
                                     {out->bytes + start, end - start}};
    }
    qsort(entries, count, sizeof *entries, compare_entries);

    HS_AUTO_TEXT struct hs_text joined = {0};
    for (size_t i = 0; i < count; i++) {
        hs_text_add(&joined, i ? separator : "");
        hs_text_append(&joined, entries[i].whole.bytes, entries[i].whole.length);
    }
    if (!joined.failed)
        memcpy(out->bytes + marks[0], hs_text_string(&joined), joined.length);
}
