/* The roots that the user gives, one by one or in a file. */
#include <ctype.h>

#include "core/graph/lookup.h"
#include "dumps/io/text.h"
#include "dumps/load/source.h"

struct given {
    struct hs_slice name; /* or nothing */
    struct hs_value value;
};

typedef HS_VEC(struct given) givens;

/* A root given by a symbol or by a guessed root's name goes on under that name. */
static struct hs_error *read_root(struct hs_heap *heap, struct hs_graph *graph,
                                  struct hs_slice text, givens *out)
{
    struct given root = {{"", 0}};
    HS_TRY(hs_parse_value(heap, graph, text, &root.value));
    if (isalpha((uint8_t)*text.bytes) || *text.bytes == '_')
        root.name = (struct hs_slice){text.bytes, strcspn(text.bytes, ":")};
    return HS_PUSH(out, root);
}

static struct hs_error *add_line(struct hs_heap *heap, struct hs_task *task, struct hs_slice line)
{
    struct hs_slice name, word;
    const char *comment = memchr(line.bytes, '#', line.length);
    line.length = comment ? (size_t)(comment - line.bytes) : line.length;
    if (!hs_slice_next_word(&line, &name))
        return NULL;
    if (!hs_slice_next_word(&line, &word))
        return hs_bad_input("expected NAME WORD [TYPE], found only '%.*s'", HS_SLICE(name));

    HS_AUTO_TEXT struct hs_text root = {0};
    struct hs_value value;
    line = hs_slice_trim(line);
    hs_text_append(&root, word.bytes, word.length);
    hs_text_append(&root, ":", line.length != 0);
    hs_text_append(&root, line.bytes, line.length);
    HS_TRY(hs_parse_root(heap, task, hs_text_slice(&root), &value));
    return hs_name_add_root(heap, name, value);
}

static struct hs_error *add_file(struct hs_machine *machine, struct hs_inputs *inputs,
                                 const char *path)
{
    struct hs_heap *heap = machine->heap;
    HS_AUTO_FILE struct hs_file file = {inputs};
    struct hs_slice text, line;
    HS_TRY(hs_file_open_text(&file, path, "a line NAME WORD [TYPE] for each root", &text));
    uint64_t age = heap->age;
    for (size_t number = 1; hs_slice_next_line(&text, &line); number++)
        HS_TRY(hs_error_within(add_line(heap, machine->task, line), "%s:%zu", file.name, number));
    if (heap->age == age)
        hs_warn_about(machine->task, file.name, "the file of roots",
                      " names no root, and with option 'roots' none is guessed");
    return NULL;
}

struct hs_error *hs_source_add_roots(const struct hs_source *source, struct hs_machine *machine,
                                     struct hs_inputs *inputs, struct hs_value *first)
{
    struct hs_heap *heap = machine->heap;
    HS_AUTO givens roots = {0};
    HS_EACH (text, &source->roots)
        HS_TRY(hs_error_within(read_root(heap, machine->graph, hs_slice_of(*text), &roots),
                               "option 'root'"));
    if (roots.count)
        *first = roots.items[0].value;
    HS_EACH (path, &source->root_files)
        HS_TRY(add_file(machine, inputs, *path));

    size_t number = 0;
    HS_EACH (root, &roots) {
        const struct hs_binding *known = hs_name_find(heap, root->name);
        if (known && hs_same_value(known->value, root->value))
            continue;
        struct hs_label numbered;
        while (!root->name.length || hs_name_find(heap, root->name)) {
            numbered = hs_label("root%zu", number++);
            root->name = hs_slice_of(numbered.text);
        }
        HS_TRY(hs_name_add_root(heap, root->name, root->value));
    }
    heap->guesses_roots &= !source->roots.count && !source->root_files.count;
    hs_heap_changed(heap);
    return hs_heap_prepare(heap, machine->task, HS_FOR_READING);
}
