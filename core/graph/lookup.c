#include "core/graph/lookup.h"

#include <ctype.h>

#include "core/base/number.h"
#include "core/base/suggest.h"
#include "core/graph/spans.h"
#include "core/layout/layout.h"

static struct hs_error *find_root(struct hs_heap *heap, struct hs_graph *graph,
                                  struct hs_slice name, const struct hs_root **out)
{
    HS_TRY(hs_heap_prepare(heap, graph->task, HS_FOR_READING));
    HS_TRY(hs_graph_find_roots(graph));
    *out = NULL;
    HS_EACH (root, &graph->roots)
        if (!*out && (hs_slice_is(name, hs_root_name(heap, root)) ||
                      hs_slice_is(name, hs_root_tag(heap, root))))
            *out = root;
    return NULL;
}

struct hs_error *hs_name_look_up(struct hs_heap *heap, struct hs_graph *graph, struct hs_slice name,
                                 struct hs_value *out)
{
    const struct hs_binding *binding = hs_name_find(heap, name);
    const struct hs_root *root = NULL;
    /* In `x = pop x`, the result is a root by that name one step before it is bound. */
    if (!binding || binding->status == HS_STALE)
        HS_TRY(find_root(heap, graph, name, &root));
    if (!root && binding && binding->status == HS_STALE)
        return hs_error_create(HS_ERROR_FAULT,
                               "'%.*s' points at memory that has been given back; use a name that "
                               "was bound or kept since",
                               HS_SLICE(name));
    if (binding || root) {
        *out = root ? root->value : binding->value;
        return NULL;
    }
    struct hs_suggestion suggestion = {.typed = name};
    HS_EACH (known, &heap->state.bindings)
        if (known->status == HS_BOUND)
            hs_suggest(&suggestion, hs_binding_name(heap, known));
    return hs_bad_input("expected a name that has a value, found '%.*s'%s; bind it first, or see "
                        "the roots that `info` lists",
                        HS_SLICE(name), hs_suggestion_text(&suggestion).text);
}

static bool leads_into_heap(const struct hs_heap *heap, uint64_t word)
{
    hs_address target;
    return heap->memory.mappings.count && (hs_memory_mapping(&heap->memory, word) ||
                                           (hs_target(heap, (struct hs_value){word}, &target) &&
                                            hs_memory_mapping(&heap->memory, target)));
}

void hs_notice_bare_hex(const struct hs_heap *heap, struct hs_task *task, struct hs_slice text,
                        uint64_t word)
{
    enum { SHORTEST_ADDRESS = 6 };
    uint64_t hex;
    if (text.length < SHORTEST_ADDRESS || !hs_parse_digits(text, 16, &hex) || hex == word)
        return;
    if (text.length == 2 * (size_t)heap->runtime->word_size ||
        (leads_into_heap(heap, hex) && !leads_into_heap(heap, word)))
        hs_advise(task, "%.*s is read as %s, which gives 0x%" PRIx64 "; if it is hex, write 0x%.*s",
                  HS_SLICE(text), tolower((uint8_t)text.bytes[1]) == 'b' ? "binary" : "decimal",
                  word, HS_SLICE(text));
}

struct hs_error *hs_scan_raw_word(struct hs_heap *heap, struct hs_task *task,
                                  struct hs_scanner *scanner, const char *what, uint64_t *out)
{
    const char *start = hs_scan_position(scanner);
    HS_TRY(hs_scan_word(scanner, what, out));
    hs_notice_bare_hex(heap, task, (struct hs_slice){start, (size_t)(scanner->at - start)}, *out);
    /* It may point anywhere, and has no type. */
    return hs_heap_prepare(heap, task, HS_FOR_READING);
}

/* The thread that stopped need not be one that uses a thread-local variable. */
static const struct hs_symbol *copy_in_use(const struct hs_heap *heap,
                                           const struct hs_symbols *symbols, struct hs_slice name)
{
    const struct hs_symbol *first = hs_symbol_named(symbols, name, 0);
    uint64_t word;
    for (const struct hs_symbol *copy = first; copy && copy->is_thread_local;
         copy = hs_symbol_named(symbols, name, copy->thread + 1))
        if (hs_read_number(&heap->memory, copy->address, heap->runtime->word_size, &word) && word)
            return copy;
    return first;
}

static struct hs_error *read_symbol(const struct hs_heap *heap, const struct hs_symbol *symbol,
                                    uint64_t *out)
{
    HS_AUTO_TEXT struct hs_text reason = {0};
    if (hs_read_number(&heap->memory, symbol->address, heap->runtime->word_size, out))
        return NULL;
    hs_explain_absence(heap, symbol->address, &reason);
    return hs_bad_input("the symbol '%s' is at " HS_ADDRESS ", which the dump did not save; "
                        "give the word itself%s%s",
                        symbol->name, symbol->address, reason.length ? ". Note that " : "",
                        hs_text_string(&reason));
}

static struct hs_error *parse_word_or_symbol(const struct hs_heap *heap, struct hs_task *task,
                                             struct hs_slice text, uint64_t *out)
{
    HS_AUTO_SYMBOLS struct hs_symbols found = {0};
    struct hs_slice name = text;
    bool is_address = hs_slice_take(&name, "&");
    bool is_number = !text.length || isdigit((uint8_t)*text.bytes) || *text.bytes == '-';
    HS_TRY(is_number ? NULL : hs_symbols_select(&heap->symbols, task, name, &found));
    const struct hs_symbol *symbol = copy_in_use(heap, &found, name);
    if (symbol && symbol->thread)
        hs_advise(task, "'%s' is thread-local; the copy of thread %" PRIu32 " is used",
                  symbol->name, symbol->thread);
    if (symbol) {
        *out = symbol->address;
        return is_address ? NULL : read_symbol(heap, symbol, out);
    }
    struct hs_error *error = hs_parse_word(text, out);
    if (!error)
        hs_notice_bare_hex(heap, task, text, *out);
    if (!error || is_number)
        return error;
    hs_error_ignore(error, "the messages below cover roots and symbols too");
    HS_AUTO_TEXT struct hs_text reason = {0};
    if (found.all.count) {
        hs_symbols_explain_missing(&found, name, &reason);
        return hs_bad_input("%s", hs_text_string(&reason));
    }
    if (found.binaries)
        found.binaries->list_unread(found.binaries, &reason);
    return hs_bad_input("'%.*s' is no root, symbol or number%s; `info` lists the roots, and "
                        "option 'symbols' supplies symbols",
                        HS_SLICE(text), hs_text_string(&reason));
}

struct hs_error *hs_parse_root(struct hs_heap *heap, struct hs_task *task, struct hs_slice text,
                               struct hs_value *out)
{
    const char *colon = memchr(text.bytes, ':', text.length);
    struct hs_slice word = {text.bytes, colon ? (size_t)(colon - text.bytes) : text.length};
    *out = (struct hs_value){0};
    HS_TRY(parse_word_or_symbol(heap, task, hs_slice_trim(word), &out->word));
    if (!colon)
        return NULL;
    if (!heap->types)
        return hs_bad_input("%s words carry their own tags; leave out the type in '%.*s'",
                            heap->runtime->name, HS_SLICE(text));
    HS_TRY(hs_types_parse(heap->types, (struct hs_slice){colon + 1, text.length - word.length - 1},
                          &out->type));
    return hs_types_lay_out(heap->types);
}

struct hs_error *hs_parse_value(struct hs_heap *heap, struct hs_graph *graph, struct hs_slice text,
                                struct hs_value *out)
{
    const struct hs_root *root = NULL;
    if (hs_name_find(heap, text))
        return hs_name_look_up(heap, graph, text, out);
    if (text.length && !isdigit((uint8_t)*text.bytes))
        HS_TRY(find_root(heap, graph, text, &root));
    if (!root)
        return hs_parse_root(heap, graph->task, text, out);
    *out = root->value;
    return NULL;
}

struct hs_error *hs_addresses_ending_in(const struct hs_graph *graph, struct hs_slice digits,
                                        hs_words *out)
{
    uint64_t low, mask = hs_low_mask(4 * (unsigned)digits.length);
    if (!hs_parse_digits(digits, 16, &low))
        return NULL;
    HS_EACH (span, &graph->spans) {
        hs_address address = span->range.start + ((low - span->range.start) & mask);
        if (hs_range_has(span->range, address))
            HS_TRY(HS_PUSH(out, address));
    }
    return NULL;
}

/* What hs_short() wrote. It knows one mapping, so another may have an address that ends alike. */
static struct hs_error *parse_shortened(struct hs_graph *graph, struct hs_slice digits,
                                        hs_address *out)
{
    HS_AUTO hs_words candidates = {0};
    struct hs_label shown = hs_label("…%.*s", HS_SLICE(digits));
    size_t count = 0;
    HS_TRY(hs_graph_find_objects(graph));
    HS_TRY(hs_graph_find_spans(graph));
    HS_TRY(hs_addresses_ending_in(graph, digits, &candidates));
    HS_EACH (address, &candidates)
        if (strcmp(hs_short(graph->heap, *address).text, shown.text) == 0)
            candidates.items[count++] = *address;
    if (!count)
        return hs_bad_input("no address of this heap is shown as %s; give the whole address",
                            shown.text);
    *out = candidates.items[0];
    return count == 1 ? NULL
                      : hs_bad_input("%s could be " HS_ADDRESS " or " HS_ADDRESS
                                     "; give the whole address",
                                     shown.text, *out, candidates.items[1]);
}

struct hs_error *hs_parse_address(struct hs_heap *heap, struct hs_graph *graph,
                                  struct hs_slice text, hs_address *out)
{
    if (hs_slice_take(&text, "…") || hs_slice_take(&text, "...") || hs_slice_take(&text, "~"))
        return parse_shortened(graph, text, out);
    /* A name that has gone stale still says where its object was. */
    const struct hs_binding *binding = hs_name_find(heap, text);
    const struct hs_root *root = NULL;
    HS_TRY(binding ? find_root(heap, graph, text, &root) : NULL);
    if (binding && !root && hs_target(heap, binding->value, out))
        return NULL;
    struct hs_value value = {0};
    HS_TRY(hs_parse_value(heap, graph, text, &value));
    bool is_number = text.length && isdigit((uint8_t)*text.bytes);
    if ((is_number && hs_memory_mapping(&heap->memory, value.word)) ||
        !hs_target(heap, value, out) || (is_number && !hs_memory_mapping(&heap->memory, *out)))
        *out = value.word;
    return NULL;
}
