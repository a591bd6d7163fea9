/* Jam: a noun as a string of bits, in which a repeat is a reference back to where it first came. */
#include "core/runtimes/newmars/jam.h"

#include "core/runtimes/newmars/noun.h"

#define UNWRITTEN UINT64_MAX

/* Equal nouns are one node, wherever in memory they lie. */
struct node {
    uint64_t atom; /* a noun, if this is one */
    uint32_t head, tail;
    uint64_t position;
};

struct jammer {
    struct newmars_folder folder;
    HS_VEC(struct node) nodes;
    struct hs_map by_pointer, by_parts, by_bytes;
    struct hs_text *out, scratch;
    uint64_t position;
};

static bool recall(struct newmars_folder *folder, uint64_t noun, uint64_t *out)
{
    const uint64_t *node = hs_map_find(&((struct jammer *)folder)->by_pointer, noun);
    *out = node ? *node : 0;
    return node != NULL;
}

static struct hs_error *intern(struct jammer *jammer, struct hs_map *map, uint64_t key,
                               uint64_t noun, struct node node, uint64_t *out)
{
    const uint64_t *known = hs_map_find(map, key);
    *out = known ? *known : jammer->nodes.count;
    if (!known) {
        HS_TRY(HS_PUSH(&jammer->nodes, node));
        HS_TRY(hs_map_put(map, key, *out));
    }
    return noun_is_direct(noun) ? NULL : hs_map_put(&jammer->by_pointer, noun, *out);
}

static struct hs_error *intern_atom(struct newmars_folder *folder, uint64_t noun,
                                    struct hs_slice bytes, uint64_t *out)
{
    struct jammer *jammer = (struct jammer *)folder;
    uint64_t key = hs_hash_bytes(0, bytes.bytes, bytes.length);
    for (const uint64_t *known; (known = hs_map_find(&jammer->by_bytes, key)); key++)
        if (newmars_atoms_are_equal(folder->heap, jammer->nodes.items[*known].atom, noun))
            break;
    return intern(jammer, &jammer->by_bytes, key, noun,
                  (struct node){noun, HS_NONE, HS_NONE, UNWRITTEN}, out);
}

static struct hs_error *intern_cell(struct newmars_folder *folder, uint64_t noun, uint64_t head,
                                    uint64_t tail, uint64_t *out)
{
    struct jammer *jammer = (struct jammer *)folder;
    return intern(jammer, &jammer->by_parts, head << 32 | tail, noun,
                  (struct node){0, (uint32_t)head, (uint32_t)tail, UNWRITTEN}, out);
}

/* At most eight bits. */
static void put_bits(struct jammer *jammer, unsigned bits, unsigned count)
{
    unsigned used = jammer->position % 8;
    bits = (bits & ((1U << count) - 1)) << used;
    if (used && !jammer->out->failed)
        ((uint8_t *)jammer->out->bytes)[jammer->out->length - 1] |= (uint8_t)bits;
    if (count && (!used || used + count > 8))
        hs_text_append(jammer->out, &(uint8_t){(uint8_t)(used ? bits >> 8 : bits)}, 1);
    jammer->position += count;
}

static void put_bytes(struct jammer *jammer, const void *bytes, uint64_t bits)
{
    for (uint64_t at = 0; at < bits; at += 8) {
        hs_pulse(jammer->folder.task, "writing a large atom", at / 8, bits / 8);
        put_bits(jammer, ((const uint8_t *)bytes)[at / 8], (unsigned)HS_MIN(bits - at, 8));
    }
}

static uint64_t bit_length(uint64_t number)
{
    return number ? 64 - (unsigned)__builtin_clzll(number) : 0;
}

/* "mat": the length of the length in unary, the length without its top bit, and the bits. */
static void put_sized(struct jammer *jammer, const void *bytes, uint64_t bits)
{
    put_bytes(jammer, &(uint64_t){0}, bit_length(bits));
    put_bits(jammer, 1, 1);
    if (bits)
        put_bytes(jammer, &bits, bit_length(bits) - 1);
    put_bytes(jammer, bytes, bits);
}

static struct hs_error *put_nodes(struct jammer *jammer, uint32_t root)
{
    HS_AUTO hs_ids stack = {0};
    HS_TRY(HS_PUSH(&stack, root));
    for (uint64_t turn = 0; stack.count; turn++) {
        HS_TRY(hs_tick(jammer->folder.task, "writing the jam", turn, 0));
        struct node *node = &jammer->nodes.items[HS_POP(&stack)];
        struct hs_slice atom = {0};
        bool is_atom = node->head == HS_NONE &&
                       newmars_atom_bytes(jammer->folder.heap, node->atom, &jammer->scratch, &atom);
        uint64_t bits = atom.length ? newmars_axis_length(atom) + 1 : 0, first = node->position;
        if (first == UNWRITTEN)
            node->position = jammer->position;

        /* An atom is written again unless the reference is the shorter. */
        if (first != UNWRITTEN && (!is_atom || bits > bit_length(first))) {
            put_bits(jammer, JAM_REFERENCE, 2);
            put_sized(jammer, &first, bit_length(first));
        } else if (is_atom) {
            put_bits(jammer, JAM_ATOM, 1);
            put_sized(jammer, atom.bytes, bits);
        } else {
            put_bits(jammer, JAM_CELL, 2);
            HS_TRY(HS_PUSH(&stack, node->tail));
            HS_TRY(HS_PUSH(&stack, node->head));
        }
    }
    return hs_text_status(jammer->out);
}

static struct hs_error *jam(const struct hs_heap *heap, struct hs_task *task, struct hs_value value,
                            struct hs_text *out)
{
    struct jammer jammer = {.folder = {heap, task, recall, intern_atom, intern_cell, NULL},
                            .out = out};
    uint64_t root = 0;
    HS_TRY(newmars_require_noun(value));
    struct hs_error *error = newmars_fold(&jammer.folder, value.word, &root);
    hs_map_deinit(&jammer.by_pointer);
    hs_map_deinit(&jammer.by_parts);
    hs_map_deinit(&jammer.by_bytes);
    if (!error)
        error = put_nodes(&jammer, (uint32_t)root);
    free(jammer.nodes.items);
    hs_text_deinit(&jammer.scratch);
    return error;
}

const struct hs_codec newmars_jam = {
    .name = "jam",
    .suffixes = (const char *const[]){".jam", ".pill", ".chkjam", NULL},
    .recognize = newmars_is_jam,
    .read = newmars_cue,
    .write = jam,
};
