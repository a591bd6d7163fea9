/* The draft as JSON, laid out for editing: each word, part and root has one line. */
#include <ctype.h>

#include "dumps/descriptions/draft/drafter.h"

/* Starts an item of the object or the array that is open. */
static void separate(struct hs_text *out, const char *gap)
{
    bool is_first = !out->length || strchr("{[", out->bytes[out->length - 1]);
    hs_text_printf(out, "%s%s", is_first ? "" : ",", is_first && *gap == ' ' ? "" : gap);
}

/* Strings are our own words and C's identifiers, so none needs an escape but for its quotes. */
static void add_string(struct hs_text *out, const char *text)
{
    hs_text_add(out, "\"");
    for (; *text; text++)
        hs_text_printf(out, "%s%c", *text == '"' ? "\\" : "", *text);
    hs_text_add(out, "\"");
}

static void add_key(struct hs_text *out, const char *gap, const char *key)
{
    separate(out, gap);
    hs_text_printf(out, "\"%s\": ", key);
}

static void put_after(struct hs_text *out, const char *gap, const char *key, const char *value)
{
    if (!value)
        return;
    add_key(out, gap, key);
    add_string(out, value);
}

static void put(struct hs_text *out, const char *key, const char *value)
{
    put_after(out, " ", key, value);
}

static void put_raw(struct hs_text *out, const char *key, const char *json)
{
    if (!json)
        return;
    add_key(out, " ", key);
    hs_text_add(out, json);
}

static void put_expression(struct hs_text *out, const char *key, const char *value)
{
    bool is_decimal = value && *value && !value[strspn(value, "0123456789")] && strlen(value) < 16;
    (is_decimal ? put_raw : put)(out, key, value);
}

static void put_flag(struct hs_text *out, const char *key, bool is_set)
{
    put_raw(out, key, is_set ? "true" : NULL);
}

static void open_object(struct hs_text *out, const char *gap)
{
    separate(out, gap);
    hs_text_add(out, "{");
}

static void close_object(struct hs_text *out, const char *note)
{
    put(out, "note", note);
    hs_text_add(out, "}");
}

static void open_section(struct hs_text *out, const char *key, const char *opener)
{
    add_key(out, "\n  ", key);
    hs_text_add(out, opener);
}

static void write_loops(struct hs_text *out, const struct loops *loops)
{
    if (!loops->count)
        return;
    put_raw(out, "each", "[");
    for (const struct loop *loop = loops->items; loop < loops->items + loops->count; loop++) {
        open_object(out, " ");
        put(out, "name", loop->name);
        put_expression(out, "count", loop->count);
        put(out, "first", loop->first);
        put(out, "next", loop->next);
        close_object(out, NULL);
    }
    hs_text_add(out, "]");
}

/* A part is named after the last member on its path, unless it says otherwise. */
static bool needs_name(const struct part *part)
{
    const char *last = part->member + strlen(part->member);
    while (last > part->member && (isalnum((unsigned char)last[-1]) || last[-1] == '_'))
        last--;
    return strcmp(last, part->name) != 0;
}

static void write_parts(struct hs_text *out, const char *gap, const draft_parts *parts);

static void write_part(struct hs_text *out, const char *gap, const struct part *part)
{
    open_object(out, gap);
    put(out, "name", needs_name(part) ? part->name : NULL);
    write_loops(out, &part->each);
    put(out, "member", part->member);
    put(out, "as", part->as);
    put(out, "object", part->object);
    put_expression(out, "count", part->count);
    put(out, "end", part->end);
    put_expression(out, "capacity", part->capacity);
    put(out, "link", part->link);
    put(out, "when", part->when);
    put(out, "key", part->key);
    put(out, "empty", part->empty);
    put_flag(out, "weak", part->is_weak);
    put_flag(out, "hidden", part->is_hidden);
    write_parts(out, " ", &part->parts);
    close_object(out, part->note);
}

static void write_parts(struct hs_text *out, const char *gap, const draft_parts *parts)
{
    if (!parts->count)
        return;
    put_raw(out, "parts", "[");
    HS_EACH (part, parts)
        write_part(out, gap, part);
    hs_text_add(out, "]");
}

static void write_word(struct hs_text *out, const struct word *word)
{
    open_object(out, "\n    ");
    put(out, "name", word->name);
    put(out, "mask", word->mask);
    put_expression(out, "tag", word->tag);
    put_flag(out, "overrides", word->overrides);
    if (word->field) {
        put_raw(out, "fields", "[{");
        put(out, "name", word->field);
        put_raw(out, "bits", hs_label("[%u, %u]", word->low, word->high).text);
        put_expression(out, "shift", word->shift ? hs_label("%u", word->shift).text : NULL);
        put(out, "as", word->as);
        put_raw(out, "names", word->is_boolean ? "[\"false\", \"true\"]" : NULL);
        hs_text_add(out, "}]");
    }
    close_object(out, word->note);
}

static void write_values(struct hs_text *out, const struct drafter *drafter)
{
    if (!drafter->words.count)
        return;
    open_section(out, "value", "{");
    put(out, "c_type", drafter->value.c_type);
    put(out, "tag", drafter->value.tag);
    put(out, "payload", drafter->value.payload);
    close_object(out, drafter->value.note);
    open_section(out, "words", "[");
    HS_EACH (word, &drafter->words)
        write_word(out, word);
    hs_text_add(out, "\n  ]");
}

static void write_header(struct hs_text *out, const struct drafter *drafter)
{
    const struct header *header = &drafter->header;
    open_section(out, "header", "{");
    put(out, "c_type", header->shape->c_type);
    if (header->tag && strcmp(header->tag->name, "_vptr") != 0)
        put(out, "member", header->tag->path);
    put(out, "mark", drafter->mark);
    if (header->references && !header->mark)
        put(out, "references", header->references->path);
    put(out, "constant", drafter->constant);
    put(out, "note", "the members' uses are guessed from their names");
    write_parts(out, "\n    ", &drafter->header_parts);
    close_object(out, NULL);
}

static void write_kind(struct hs_text *out, const struct drafter *drafter, const struct kind *kind)
{
    open_object(out, "\n    ");
    put(out, "name", kind->name);

    put_expression(out, "mask", kind->tag ? drafter->tag_mask : NULL);
    put_expression(out, "tag", kind->tag);
    put(out, "when", kind->when);
    put_raw(out, "header", kind->is_record ? "false" : NULL);
    put(out, "c_type", (kind->shape ? kind->shape : drafter->header.shape)->c_type);
    put(out, "size", kind->size);
    put(out, "forward", kind->forward);
    put_flag(out, "free", kind->is_free);
    put(out, "type", kind->type);
    put(out, "print", kind->print);
    put(out, "note", kind->note);
    write_parts(out, "\n      ", &kind->parts);
    close_object(out, NULL);
}

static void write_roots(struct hs_text *out, const struct drafter *drafter)
{
    if (drafter->state_local) {
        open_section(out, "variables", "[");
        open_object(out, "\n    ");
        put(out, "name", drafter->state_local);
        put(out, "c_type", drafter->state->c_type);
        put(out, "value", drafter->state_value);
        close_object(out, "no global leads to the VM, so it is taken from a C local");
        hs_text_add(out, "\n  ]");
    }
    if (drafter->scans_threads)
        open_section(out, "scan_threads", "true");
    open_section(out, "roots", "[");
    HS_EACH (root, &drafter->roots)
        write_part(out, "\n    ", root);
    hs_text_add(out, "\n  ]");
}

static void write_spaces(struct hs_text *out, const struct drafter *drafter)
{
    if (!drafter->spaces.count)
        return;
    open_section(out, "heap", "[");
    HS_EACH (space, &drafter->spaces) {
        open_object(out, "\n    ");
        write_loops(out, &space->each);
        put(out, "first", space->first);
        put_expression(out, "next", space->next);
        put(out, "end", space->end);
        put(out, "stride", space->stride);
        put(out, "when", space->when);
        put_flag(out, "free", space->is_free);
        close_object(out, space->note);
    }
    hs_text_add(out, "\n  ]");
}

void draft_write(struct drafter *drafter, const char *name)
{
    struct hs_text *out = &drafter->out->json;
    hs_text_add(out, "{");
    put_after(out, "\n  ", "format", "heapscope-description");
    open_section(out, "version", "1");
    put_after(out, "\n  ", "name", name);
    put_after(out, "\n  ", "note", "drafted from debug information; each note marks a guess");
    if (drafter->program->word_size != 8)
        open_section(out, "word_size", hs_label("%u", drafter->program->word_size).text);
    put_after(out, "\n  ", "collector", drafter->collector);
    write_values(out, drafter);
    write_header(out, drafter);
    open_section(out, "objects", "[");
    HS_EACH (kind, &drafter->kinds)
        write_kind(out, drafter, kind);
    hs_text_add(out, "\n  ]");
    write_roots(out, drafter);
    write_spaces(out, drafter);
    hs_text_add(out, "\n}\n");
}
