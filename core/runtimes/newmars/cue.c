/* Cue: building the noun that a jam spells. */
#include "core/runtimes/newmars/jam.h"
#include "core/runtimes/newmars/stack.h"

/* The whole bytes that one word holds from any bit of its first byte on, in bits. */
enum { PIECE = 56 };

enum { NEWT_HEADER = 5, OLD_NEWT_HEADER = 8 };

struct reader {
    struct hs_slice bytes;
    uint64_t position;
    bool overrun;
};

/* An atom, a reference or the start of a cell. The first two have `bits` bits at `content`. */
struct item {
    unsigned tag;
    uint64_t position, content, bits;
};

/* At most PIECE bits. Those past the end are zeros. */
static uint64_t bits_at(struct hs_slice bytes, uint64_t position, uint64_t count)
{
    uint64_t word = 0;
    if (position / 8 < bytes.length)
        memcpy(&word, bytes.bytes + position / 8, HS_MIN(bytes.length - position / 8, 8));
    return word >> position % 8 & hs_low_mask((unsigned)count);
}

static uint64_t take(struct reader *reader, uint64_t count)
{
    reader->position += count;
    return bits_at(reader->bytes, reader->position - count, count);
}

static struct item next_item(struct reader *reader)
{
    struct item item = {.position = reader->position};
    item.tag = (unsigned)take(reader, 1);
    if (item.tag != JAM_ATOM)
        item.tag |= (unsigned)take(reader, 1) << 1;
    if (item.tag != JAM_CELL) {
        uint64_t ahead = bits_at(reader->bytes, reader->position, PIECE);
        unsigned zeros = ahead ? (unsigned)__builtin_ctzll(ahead) : 0;
        reader->position += zeros + 1;
        item.bits = zeros ? take(reader, zeros - 1) | UINT64_C(1) << (zeros - 1) : 0;
        item.content = reader->position;
        reader->position += item.bits;
        reader->overrun |= !ahead;
    }
    reader->overrun |= reader->position > 8 * reader->bytes.length;
    return item;
}

/* Reads one noun without building it, and adds up the bytes that it would take. */
static struct hs_error *measure(struct hs_slice bytes, uint64_t *size)
{
    struct reader reader = {.bytes = bytes};
    *size = 0;
    for (uint64_t awaited = 1; awaited; awaited--) {
        struct item item = next_item(&reader);
        if (reader.overrun)
            return hs_bad_input("the jam ends inside the noun that starts at bit %" PRIu64
                                "; is the file whole, and is it a jam?",
                                item.position);
        if (item.tag == JAM_REFERENCE &&
            (item.bits > PIECE || bits_at(bytes, item.content, item.bits) >= item.position))
            return hs_bad_input("the reference at bit %" PRIu64
                                " does not point back; is the file a jam?",
                                item.position);
        if (item.tag == JAM_CELL) {
            awaited += 2;
            *size += CELL_SIZE;
        } else if (item.tag == JAM_ATOM && item.bits >= 64) {
            *size += ATOM_DATA + hs_round_up(item.bits, 64) / 8;
        }
    }
    for (uint64_t at = reader.position; at < 8 * bytes.length; at += PIECE)
        if (bits_at(bytes, at, PIECE))
            return hs_bad_input("more follows the noun, from bit %" PRIu64
                                " on; is the file a jam?",
                                reader.position);
    return NULL;
}

/*
 * Newt is the framing in which Urbit's programs pass jams to each other. A header is a version byte
 * of 0 and a length of four bytes; older releases have a length of eight bytes.
 */
static bool take_message(struct hs_slice *rest, size_t header, struct hs_slice *jam)
{
    uint64_t length = 0;
    if (rest->length <= header || (header == NEWT_HEADER && *rest->bytes))
        return false;
    memcpy(&length, rest->bytes, header);
    length >>= header == NEWT_HEADER ? 8 : 0;
    if (!length || length > rest->length - header)
        return false;
    *jam = (struct hs_slice){rest->bytes + header, length};
    *rest = hs_slice_after(*rest, header + length);
    return true;
}

/* The jams in a file, and the bytes that their nouns would take. */
struct contents {
    HS_VEC(struct hs_slice) jams;
    uint64_t size;
    bool is_bare; /* the file is one jam and nothing else */
    struct hs_label title;
};

#define AUTO_CONTENTS __attribute__((cleanup(contents_deinit)))

static void contents_deinit(struct contents *contents)
{
    free(contents->jams.items);
}

static struct hs_error *add_jam(struct contents *contents, struct hs_slice jam)
{
    uint64_t size;
    HS_TRY(measure(jam, &size));
    contents->size += size;
    return HS_PUSH(&contents->jams, jam);
}

/* For a test of what a file is. One that is too large to measure is too large to read as a jam. */
static bool is_measured(struct hs_error *error)
{
    bool is_jam = !error;
    hs_error_ignore(error, "the file is then read as something else");
    return is_jam;
}

static bool measure_messages(struct hs_slice bytes, size_t header, struct contents *out)
{
    out->jams.count = out->size = 0;
    for (struct hs_slice jam; take_message(&bytes, header, &jam);)
        if (!is_measured(add_jam(out, jam)))
            return false;
    return !bytes.length && out->jams.count;
}

static struct hs_error *measure_state_file(struct hs_slice bytes, struct contents *out)
{
    struct newmars_state_file file = {0};
    HS_TRY(newmars_read_state_file(bytes, &file));
    for (size_t i = 0; i < file.count; i++)
        HS_TRY(add_jam(out, file.jams[i]));
    out->title = file.title;
    return NULL;
}

static struct hs_error *measure_file(struct hs_slice bytes, struct contents *out)
{
    if (newmars_is_state_file(bytes))
        return measure_state_file(bytes, out);
    struct hs_error *error = add_jam(out, bytes);
    out->is_bare = !error;
    if (!error || !(measure_messages(bytes, NEWT_HEADER, out) ||
                    measure_messages(bytes, OLD_NEWT_HEADER, out)))
        return error;
    hs_error_ignore(error, "it is not one jam but several");
    return NULL;
}

bool newmars_is_jam(struct hs_slice bytes)
{
    AUTO_CONTENTS struct contents contents = {0};
    if (newmars_is_state_file(bytes))
        return true;
    if (!is_measured(measure_file(bytes, &contents)))
        return false;
    /* Runtimes pad a jam to a whole word. More zeros than that make it an image of something. */
    size_t last_word = bytes.length - HS_MIN(bytes.length, 8);
    return !contents.is_bare ||
           (bits_at(bytes, 0, 2) == JAM_CELL &&
            (bits_at(bytes, 8 * last_word, 32) || bits_at(bytes, 8 * last_word + 32, 32)));
}

/* A cell counts as finished once its tail is, so no reference can make a cycle. */
struct entry {
    uint64_t position, noun;
    unsigned parts_awaited;
};

struct builder {
    struct hs_heap *heap;
    struct hs_task *task;
    struct reader reader;
    HS_VEC(struct entry) entries; /* by rising position */
    hs_words open;                /* the entries of unfinished cells */
    struct hs_text scratch;
};

static struct hs_error *build_leaf(struct builder *builder, struct item item, uint64_t *out)
{
    struct hs_slice bytes = builder->reader.bytes;
    if (item.tag == JAM_REFERENCE) {
        uint64_t position = bits_at(bytes, item.content, item.bits);
        size_t below = HS_UPPER_BOUND(&builder->entries, position);
        const struct entry *entry = below ? &builder->entries.items[below - 1] : NULL;
        if (!entry || entry->position != position || entry->parts_awaited)
            return hs_bad_input("the reference at bit %" PRIu64
                                " points at no finished noun; is the file a jam?",
                                item.position);
        *out = entry->noun;
        return NULL;
    }
    hs_text_truncate(&builder->scratch, 0);
    for (uint64_t done = 0; done < item.bits; done += PIECE)
        hs_text_append(
            &builder->scratch,
            &(uint64_t){bits_at(bytes, item.content + done, HS_MIN(item.bits - done, PIECE))},
            PIECE / 8);
    HS_TRY(hs_text_status(&builder->scratch));
    return newmars_atom(builder->heap, hs_text_slice(&builder->scratch), out);
}

static struct hs_error *build(struct builder *builder, uint64_t *noun)
{
    do {
        HS_TRY(hs_tick_at(builder->task, builder->entries.count, "reading the jam",
                          builder->reader.position, 8 * builder->reader.bytes.length));
        struct item item = next_item(&builder->reader);
        HS_TRY(item.tag == JAM_CELL ? newmars_cons(builder->heap, 0, 0, noun)
                                    : build_leaf(builder, item, noun));
        HS_TRY(HS_PUSH(&builder->entries,
                       (struct entry){item.position, *noun, item.tag == JAM_CELL ? 2 : 0}));
        if (item.tag == JAM_CELL) {
            HS_TRY(HS_PUSH(&builder->open, builder->entries.count - 1));
            continue;
        }
        while (builder->open.count) {
            struct entry *cell = &builder->entries.items[HS_LAST(&builder->open)];
            hs_store(&builder->heap->memory,
                     noun_address(cell->noun) + (--cell->parts_awaited ? HEAD : TAIL), *noun);
            if (cell->parts_awaited)
                break;
            *noun = cell->noun;
            builder->open.count--;
        }
    } while (builder->open.count);
    return NULL;
}

static struct hs_error *cue_into_slot(struct hs_heap *heap, struct hs_task *task,
                                      struct hs_slice jam, uint64_t slot)
{
    struct builder builder = {.heap = heap, .task = task, .reader.bytes = jam};
    uint64_t noun = 0;
    struct hs_error *error = build(&builder, &noun);
    free(builder.entries.items);
    free(builder.open.items);
    hs_text_deinit(&builder.scratch);
    HS_TRY(error);
    struct newmars_frame frame;
    HS_TRY(newmars_current_frame(heap, &frame));
    return newmars_set_slot(heap, &frame, slot, noun);
}

struct hs_error *newmars_cue(struct hs_heap *heap, struct hs_task *task, struct hs_slice bytes,
                             uint64_t size)
{
    AUTO_CONTENTS struct contents contents = {0};
    HS_TRY(measure_file(bytes, &contents));
    uint64_t count = contents.jams.count, needed = contents.size + 8 * count + SPLIT_SAVED_SIZE;
    if (size && size < needed)
        return hs_bad_input("its nouns need an arena of %" PRIu64 " bytes, and option 'set' size "
                            "gives %" PRIu64 "; give more, or leave it out",
                            needed, size);
    /* As much again and more, so that statements have room to work on it. */
    if (!size)
        size = hs_round_up(2 * contents.size + 8 * (count - 1) + HS_MIB(1), HS_PAGE);
    struct hs_settings settings = {0};
    struct hs_label slots = hs_label("%" PRIu64, count);
    HS_TRY(hs_settings_add(&settings, hs_slice_of("slots"), hs_slice_of(slots.text)));
    HS_TRY(hs_heap_create_arena(heap, size, &settings));
    heap->found_by = contents.title;
    for (uint64_t slot = 0; slot < count; slot++)
        HS_TRY(cue_into_slot(heap, task, contents.jams.items[slot], slot));
    return NULL;
}
