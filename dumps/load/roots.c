/* The roots that the user gives, one by one or in a file. */
#include <ctype.h>

#include "core/heap/names.h"
#include "dumps/dump.h"
#include "dumps/io/text.h"

struct given {
    struct hs_slice name; /* or nothing */
    struct hs_value value;
};

typedef HS_VEC(struct given) givens;

/* A root given by a symbol or by a guessed root's name goes on under that name. */
static struct hs_error *read_root(struct hs_heap *heap, struct hs_slice text, givens *out)
{
    struct given root = {{"", 0}};
    HS_TRY(hs_parse_value(heap, text, &root.value));
    if (isalpha((uint8_t)*text.bytes) || *text.bytes == '_')
        root.name = (struct hs_slice){text.bytes, strcspn(text.bytes, ":")};
    return HS_PUSH(out, root);
}

static struct hs_error *add_line(struct hs_heap *heap, struct hs_slice line)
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
    HS_TRY(hs_parse_root(heap, hs_text_slice(&root), &value));
    return hs_name_add_root(heap, name, value);
}

static struct hs_error *add_file(struct hs_dump *dump, const char *path)
{
    struct hs_heap *heap = dump->machine.heap;
    HS_AUTO_FILE struct hs_file file = {&dump->inputs};
    struct hs_slice text, line;
    HS_TRY(hs_file_open_text(&file, path, "a line NAME WORD [TYPE] for each root", &text));
    uint64_t age = heap->age;
    for (size_t number = 1; hs_slice_next_line(&text, &line); number++)
        HS_TRY(hs_error_within(add_line(heap, line), "%s:%zu", file.name, number));
    if (heap->age == age)
        hs_heap_warn_about(heap, file.name, "the file of roots",
                           " names no root, and with --roots none is guessed");
    return NULL;
}

struct hs_error *hs_dump_add_roots(struct hs_dump *dump, const struct hs_source *source)
{
    struct hs_heap *heap = dump->machine.heap;
    HS_AUTO givens roots = {0};
    HS_EACH (text, &source->roots)
        HS_TRY(hs_error_within(read_root(heap, hs_slice_of(*text), &roots), "--root"));
    if (roots.count)
        dump->first_root = roots.items[0].value;
    HS_EACH (path, &source->root_files)
        HS_TRY(add_file(dump, *path));

    size_t number = 0;
    HS_EACH (root, &roots) {
        const struct hs_binding *known = hs_name_find(heap, root->name);
        if (known && known->value.word == root->value.word && known->value.type == root->value.type)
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
    return NULL;
}
