#include "core/heap/findings.h"
#include "core/heap/graph.h"
#include "core/heap/spans.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/stack.h"

static struct hs_error *check_frames(struct hs_checker *checker)
{
    struct hs_heap *heap = checker->heap;
    HS_AUTO newmars_frames frames = {0};
    HS_TRY(newmars_list_frames(heap, &frames));
    if (heap->loose || (frames.count && frames.items[0].oldest))
        return NULL;
    struct newmars_stack stack = newmars_stack(heap);
    struct newmars_pointers culprit = frames.count ? frames.items[0].own : newmars_pointers(heap);
    if (frames.count && newmars_is_damaged_frame(&stack, frames.items[0].parent))
        culprit = frames.items[0].parent;
    struct newmars_frame frame;
    newmars_read_frame(&stack, culprit, &frame);
    return hs_report(checker, "bad-frame", HS_ERROR, culprit.frame,
                     "this frame's saved words (fp " HS_ADDRESS ", sp " HS_ADDRESS
                     ") lead to no sound parent, so the older frames are unknown",
                     frame.parent.frame, frame.parent.stack);
}

static uint32_t frame_of(const struct hs_heap *heap, hs_address address)
{
    const struct hs_span *span = hs_span_at(heap, address);
    return span ? span->group : HS_NONE;
}

struct reference {
    hs_address from, to;
    uint32_t frame;
    enum hs_severity severity;
    struct hs_set *husks; /* those reported */
};

static struct hs_error *check_reference(struct hs_checker *checker, struct reference reference)
{
    struct hs_heap *heap = checker->heap;
    uint32_t id = hs_index_find(&heap->index, reference.to), frame = frame_of(heap, reference.to);
    if (id == HS_NONE)
        return NULL;
    bool is_dying = heap->state.registers[COPY_START] && frame == newmars_depth(heap);
    const struct hs_span *holder = hs_span_at(heap, reference.from);
    if (frame != HS_NONE && reference.frame != HS_NONE && frame > reference.frame &&
        !(heap->state.phase == COPYING && holder && holder->role == HS_SPAN_COPIES))
        HS_TRY(hs_report(checker, "junior", reference.severity, reference.from,
                         "this is in frame %" PRIu32 " but points at " HS_ADDRESS
                         " in the younger frame %" PRIu32 ", and will dangle when that is popped",
                         reference.frame, reference.to, frame));
    if (!(hs_index_shape(&heap->index, id)->flags & HS_FORWARDED) || is_dying ||
        hs_set_has(reference.husks, reference.to))
        return NULL;
    HS_TRY(hs_set_add(reference.husks, reference.to));
    return hs_report(checker, "forwarded", reference.severity, reference.to,
                     "this noun holds a forwarding pointer although its frame is not being copied, "
                     "and %s still refers to it",
                     reference.from ? hs_label(HS_ADDRESS, reference.from).text : "a root");
}

static struct hs_error *check_references(struct hs_checker *checker)
{
    struct hs_heap *heap = checker->heap;
    HS_AUTO_SET struct hs_set husks = {.shift = 3};
    if (!heap->index.has_husks && heap->state.lists[SLOT_COUNTS].count < 2)
        return NULL;
    hs_address to;
    HS_EACH (root, &heap->roots)
        if (hs_target(heap, root->value, &to))
            HS_TRY(check_reference(
                checker, (struct reference){root->held_at, to, root->group,
                                            root->guessed ? HS_WARNING : HS_ERROR, &husks}));
    HS_EACH_OBJECT (at, &heap->index) {
        HS_TRY(hs_heap_tick(heap, "checking frames", at.id, heap->index.count));
        enum hs_severity severity = heap->reach[at.id] == HS_FROM_A_ROOT ? HS_ERROR : HS_WARNING;
        HS_EACH_EDGE (to, heap, at.object)
            if (heap->reach[at.id])
                HS_TRY(
                    check_reference(checker, (struct reference){at.object.address, to,
                                                                frame_of(heap, at.object.address),
                                                                severity, &husks}));
    }
    return NULL;
}

enum visit { UNVISITED, ON_PATH, FINISHED };

/* A node comes off the stack twice: to be entered, and with no address to be finished. */
static struct hs_error *find_cycles_from(struct hs_checker *checker, struct hs_node start,
                                         uint8_t *visits)
{
    struct hs_heap *heap = checker->heap;
    HS_AUTO HS_VEC(struct hs_node) stack = {0};
    HS_TRY(HS_PUSH(&stack, start));
    for (uint64_t done = 0; stack.count; done++) {
        HS_TRY(hs_heap_tick(heap, "looking for cycles", done, 2 * (uint64_t)heap->index.count));
        struct hs_node node = HS_POP(&stack);
        if (!node.address || visits[node.id]) {
            visits[node.id] = node.address ? visits[node.id] : FINISHED;
            continue;
        }
        visits[node.id] = ON_PATH;
        HS_TRY(HS_PUSH(&stack, (struct hs_node){0, node.id}));
        hs_address to;
        HS_EACH_EDGE (to, heap, hs_node_object(heap, node)) {
            struct hs_node child = hs_node_at(heap, to);
            if (child.id != HS_NONE && visits[child.id] == ON_PATH)
                HS_TRY(hs_report(checker, "cycle", hs_severity_in(checker, node.address),
                                 node.address,
                                 "this cell points back at " HS_ADDRESS
                                 ", which contains it; a noun cannot contain itself",
                                 child.address));
            else if (child.id != HS_NONE && !visits[child.id])
                HS_TRY(HS_PUSH(&stack, child));
        }
    }
    return NULL;
}

static struct hs_error *check_cycles(struct hs_checker *checker)
{
    HS_AUTO uint8_t *visits = hs_array_create(checker->heap->index.count, 1);
    if (!visits)
        return hs_no_memory();
    HS_EACH (root, &checker->heap->roots) {
        struct hs_node node = hs_node_of(checker->heap, root->value);
        if (node.id != HS_NONE)
            HS_TRY(find_cycles_from(checker, node, visits));
    }
    return NULL;
}

/* 0 if there is none to be had. */
static uint32_t true_mug(struct hs_heap *heap, uint64_t noun, struct hs_map *known)
{
    uint32_t mug = 0;
    struct hs_error *error = newmars_mug_afresh(heap, noun, known, &mug);
    hs_error_destroy(error);
    return error ? 0 : mug;
}

static uint32_t trusted_mug(struct hs_heap *heap, uint64_t noun, struct hs_map *known)
{
    uint32_t mug = newmars_mug_at_hand(heap, noun);
    return mug ? mug : true_mug(heap, noun, known);
}

/* Such an object has a finding of its own already. */
static bool is_broken(struct hs_heap *heap, const struct hs_cursor *at)
{
    hs_address to;
    HS_EACH_EDGE (to, heap, at->object)
        if (hs_index_find(&heap->index, to) == HS_NONE &&
            hs_range_has(newmars_stack(heap).arena, to))
            return true;
    return at->object.damage ||
           hs_index_from(&heap->index, at->object.address + at->object.size) != at->id + 1;
}

/* A mug must be wrong by its parts' mugs and by its contents, or one fault would show in many. */
static struct hs_error *check_mugs(struct hs_checker *checker)
{
    struct hs_heap *heap = checker->heap;
    HS_AUTO_MAP struct hs_map known = {0};
    HS_EACH_OBJECT (at, &heap->index) {
        HS_TRY(hs_heap_tick(heap, "checking mugs", at.id, heap->index.count));
        uint64_t metadata = 0, noun = hs_pointer(heap, &at.object).word, head, tail;
        hs_read_word(&heap->memory, at.object.address, &metadata);
        uint32_t cached = metadata_mug(metadata);
        if (!cached || !heap->reach[at.id] ||
            (newmars_split(heap, noun, &head, &tail) &&
             cached == newmars_mug_pair(trusted_mug(heap, head, &known),
                                        trusted_mug(heap, tail, &known))) ||
            is_broken(heap, &at))
            continue;
        uint32_t real = true_mug(heap, noun, &known);
        if (real && real != cached)
            HS_TRY(hs_report(checker, "bad-mug", hs_severity_in(checker, at.object.address),
                             at.object.address,
                             "the cached mug is %" PRIu32 " but the contents give %" PRIu32
                             "; one of them was overwritten",
                             cached, real));
    }
    return NULL;
}

static struct hs_error *check_heap(struct hs_checker *checker)
{
    HS_TRY(check_frames(checker));
    HS_TRY(check_references(checker));
    HS_TRY(check_cycles(checker));
    return check_mugs(checker);
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    uint64_t head, tail;
    if (!newmars_split(checker->heap, hs_pointer(checker->heap, object).word, &head, &tail) ||
        !noun_is_forwarding(tail))
        return NULL;
    return hs_report(checker, "forwarded", hs_severity_in(checker, object->address),
                     object->address,
                     "this cell's tail is a forwarding pointer, which belongs in a head only");
}

const struct hs_check_ops newmars_check = {.object = check_object, .heap = check_heap};
