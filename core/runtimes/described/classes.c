/*
 * The names of objects' classes. An object records only where its name lies, in the bits of `type`
 * and `tag`, so that the index groups the instances of a class without a table of names.
 */
#include "core/base/unicode.h"
#include "core/runtimes/described/described.h"

enum { LONGEST_NAME = sizeof(struct hs_label) - 1 };

/* A length of 0 says that the address is an object's, and not that of the text itself. */
static const struct hs_bits name_address = {.low = 0, .width = 56},
                            name_length = {.low = 56, .width = 8};

static uint64_t text_length(struct hs_scope *scope, const struct described_class *class,
                            hs_address text)
{
    uint64_t length = hs_evaluate(scope, &class->length, 0);
    while (!class->length.count && length < LONGEST_NAME && hs_scope_fetch(scope, text + length, 1))
        length++;
    return HS_MIN(length, LONGEST_NAME);
}

void described_find_class(struct hs_scope *scope, const struct described_kind *kind,
                          struct hs_object *object)
{
    const struct described_class *class = &kind->class;
    bool is_text = class->text.count;
    hs_address address = hs_evaluate(scope, is_text ? &class->text : &class->object, 0);
    uint64_t length = is_text && address ? text_length(scope, class, address) : 0;
    /* The name may be held as a value, with a tag in its word. */
    if (!is_text && address)
        described_target(scope->context, described_guess(scope->context, address), &address);
    if (scope->failure || (is_text && !length))
        return;
    uint64_t both = hs_bits_put(&name_address, address) | hs_bits_put(&name_length, length);
    object->type = (uint32_t)(both >> 32);
    object->tag = (uint32_t)both;
}

bool described_text_of(const struct hs_heap *heap, const struct hs_object *object,
                       struct hs_range *out)
{
    if (object->damage)
        return false;
    struct hs_scope scope = described_scope_of(heap, object);
    uint64_t end = 0;
    DESCRIBED_EACH_PART (part, described_kind_of(heap, object)) {
        struct described_run run = described_place(&scope, part, &end);
        *out = (struct hs_range){run.start, run.start + run.count};
        if (run.exists && part->members->type->form == FORM_TEXT)
            return true;
    }
    return false;
}

bool described_class_name(const struct hs_heap *heap, const struct hs_object *object,
                          struct hs_label *out)
{
    uint64_t both = (uint64_t)object->type << 32 | object->tag;
    if (!both || described_kind_of(heap, object)->is_buffer)
        return false;
    hs_address address = hs_bits_get(&name_address, both);
    struct hs_range text = {address, address + hs_bits_get(&name_length, both)};
    struct hs_object holder;
    if (text.start == text.end &&
        !(hs_inspect(heap, hs_settle(heap, described_bare(heap, address, NULL, 0)), &holder) &&
          described_text_of(heap, &holder, &text)))
        return false;

    /* It is read through a scope so that a snapshot keeps it. */
    struct hs_scope scope = described_scope_at(heap, 0);
    char raw[LONGEST_NAME];
    size_t length = HS_MIN(hs_range_size(text), sizeof raw);
    for (size_t i = 0; i < length; i++)
        raw[i] = (char)hs_scope_fetch(&scope, text.start + i, 1);
    HS_AUTO_TEXT struct hs_text shown = {0};
    hs_text_escape(&shown, (struct hs_slice){raw, length});
    while (shown.length > LONGEST_NAME) {
        hs_text_truncate(&shown, 0);
        hs_text_escape(&shown, (struct hs_slice){raw, --length});
    }
    *out = hs_label("%s", hs_text_string(&shown));
    return shown.length && !scope.failure;
}
