/* Cue: building the noun that a jam spells. */
#include "core/runtimes/newmars/jam.h"
#include "core/runtimes/newmars/stack.h"

/* The whole bytes that one word holds from any bit of its first byte on, in bits. */
enum { PIECE = 56 };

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
                                " on; is the file a jam, with no header?",
                                reader.position);
    return NULL;
}

bool newmars_is_jam(struct hs_slice bytes)
{
    uint64_t size;
    if (!hs_succeeded(measure(bytes, &size)))
        return false;
    /* Runtimes pad a jam to a whole word. More zeros than that make it an image of something. */
    size_t last_word = bytes.length - HS_MIN(bytes.length, 8);
    return bits_at(bytes, 0, 2) == JAM_CELL &&
           (bits_at(bytes, 8 * last_word, 32) || bits_at(bytes, 8 * last_word + 32, 32));
}

/* A cell counts as finished once its tail is, so no reference can make a cycle. */
struct entry {
    uint64_t position, noun;
    unsigned parts_awaited;
};

struct builder {
    struct hs_heap *heap;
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

struct hs_error *newmars_cue(struct hs_heap *heap, struct hs_slice bytes)
{
    uint64_t size, noun = 0;
    HS_TRY(measure(bytes, &size));
    struct hs_settings settings = {0};
    HS_TRY(hs_settings_add(&settings, hs_slice_of("slots"), hs_slice_of("1")));
    /* As much again and more, so that statements have room to work on it. */
    HS_TRY(hs_heap_create_arena(heap, hs_round_up(2 * size + HS_MIB(1), HS_PAGE), &settings));

    struct builder builder = {.heap = heap, .reader.bytes = bytes};
    struct hs_error *error = build(&builder, &noun);
    free(builder.entries.items);
    free(builder.open.items);
    hs_text_deinit(&builder.scratch);
    HS_TRY(error);

    struct newmars_frame frame;
    HS_TRY(newmars_current_frame(heap, &frame));
    return newmars_set_slot(heap, &frame, 0, noun);
}
