/*
 * An object's first word is the address of its type's mark function, whose symbol spells the type.
 * Reading and writing such a name recurse on the type's nesting, which HS_DEEPEST_TYPE bounds.
 */
#include <ctype.h>

#include "core/runtimes/mellow/mellow.h"

static const char prefix[] = "__mellow_GC_mark_";

/* Where a simulation's functions pretend to be. */
#define MADE_UP ((struct hs_range){0xc0de00000, 0xc0df00000})
enum { MADE_UP_SIZE = 16, LONGEST_FUNCTION = 1 << 20 };

static const struct {
    char letter;
    const char *name;
} basics[] = {{'V', "void"},  {'L', "long"},   {'I', "int"},  {'G', "short"}, {'H', "byte"},
              {'F', "float"}, {'D', "double"}, {'C', "char"}, {'B', "bool"}};

static const char letters[] = {
    [HS_FORM_STRING] = 'S',   [HS_FORM_ARRAY] = 'A', [HS_FORM_CHANNEL] = 'C', [HS_FORM_TUPLE] = 'T',
    [HS_FORM_FUNCTION] = 'F', [HS_FORM_NAMED] = 'R', [HS_FORM_SET] = 'J',     [HS_FORM_MAP] = 'K',
};

struct reader {
    struct hs_types *types;
    const char *at;
    struct hs_error *error; /* lack of memory; a name that spells no type is not one */
};

static uint32_t read_type(struct reader *reader, unsigned depth);

static bool take(struct reader *reader, char letter)
{
    bool found = *reader->at == letter;
    reader->at += found;
    return found;
}

/* 0 where no number stands. */
static size_t read_count(struct reader *reader)
{
    size_t count = 0;
    while (isdigit((uint8_t)*reader->at) && count <= HS_LONGEST_TYPE_NAME)
        count = 10 * count + (size_t)(*reader->at++ - '0');
    return count;
}

static bool read_types(struct reader *reader, unsigned depth, size_t count, hs_ids *out)
{
    for (; count; count--) {
        uint32_t type = read_type(reader, depth + 1);
        if (!type || (reader->error = HS_PUSH(out, type)))
            return false;
    }
    return true;
}

static bool read_name(struct reader *reader, struct hs_slice *out)
{
    size_t length = read_count(reader);
    struct hs_scanner scanner =
        hs_scanner_of((struct hs_slice){reader->at, strnlen(reader->at, length)}, "", 1);
    if (!hs_scan_name(&scanner, "", out) || out->length != length)
        return false;
    reader->at += length;
    return true;
}

static uint32_t read_basic(struct reader *reader)
{
    for (size_t i = 0; i < HS_COUNT(basics); i++)
        if (take(reader, basics[i].letter))
            return hs_types_primitive(reader->types, hs_slice_of(basics[i].name));
    return 0;
}

static bool read_parts(struct reader *reader, unsigned depth, enum hs_form form,
                       struct hs_slice *name, hs_ids *parts)
{
    switch (form) {
    case HS_FORM_NAMED:
        return read_name(reader, name) && read_types(reader, depth, read_count(reader), parts);
    case HS_FORM_TUPLE:
        return read_types(reader, depth, read_count(reader), parts) && parts->count;
    case HS_FORM_FUNCTION:
        return read_types(reader, depth, read_count(reader), parts) && take(reader, 'Y') &&
               read_types(reader, depth, 1, parts);
    case HS_FORM_MAP:
        return read_types(reader, depth, 1, parts) && take(reader, 'N') &&
               read_types(reader, depth, 1, parts);
    default:
        return read_types(reader, depth, 1, parts);
    }
}

/* 0 for a name that spells no type. */
static uint32_t read_type(struct reader *reader, unsigned depth)
{
    if (take(reader, 'B'))
        return read_basic(reader);
    if (take(reader, 'S'))
        return hs_types_default(reader->types, HS_FORM_STRING);
    enum hs_form form = take(reader, 'V') ? HS_FORM_NAMED : HS_FORM_UNKNOWN;
    for (enum hs_form each = HS_FORM_ARRAY; !form && each < HS_COUNT(letters); each++)
        form = take(reader, letters[each]) ? each : form;

    HS_AUTO hs_ids parts = {0};
    struct hs_slice name = hs_slice_of("");
    uint32_t type = 0;
    bool is_type = false;
    if (form && depth < HS_DEEPEST_TYPE && read_parts(reader, depth, form, &name, &parts))
        reader->error = hs_attempt(
            hs_types_compose(reader->types, form, name, parts.items, parts.count, &type), &is_type);
    return is_type ? type : 0;
}

static void write_type(struct hs_types *types, uint32_t id, struct hs_text *out)
{
    const struct hs_type *type = hs_type(types, id);
    for (size_t i = 0; i < HS_COUNT(basics); i++)
        if (strcmp(type->name, basics[i].name) == 0)
            hs_text_printf(out, "B%c", basics[i].letter);
    if (type->form < HS_FORM_STRING)
        return;
    hs_text_append(out, mellow_kind_of(types, id) == MELLOW_VARIANT ? "V" : &letters[type->form],
                   1);
    if (type->form == HS_FORM_NAMED)
        hs_text_printf(out, "%zu%s", strlen(type->base), type->base);

    bool is_function = type->form == HS_FORM_FUNCTION;
    size_t listed = type->arguments.count - is_function;
    if (listed && (is_function || type->form == HS_FORM_NAMED || type->form == HS_FORM_TUPLE))
        hs_text_printf(out, "%zu", listed);
    for (size_t i = 0; i < type->arguments.count; i++) {
        hs_text_add(out, i == listed ? "Y" : i && type->form == HS_FORM_MAP ? "N" : "");
        write_type(types, type->arguments.items[i], out);
    }
}

/* The compiler's assembly has labels within functions, such as `f.loop`. */
static bool is_label(const struct hs_symbol *symbol)
{
    return strchr(symbol->name, '.') != NULL;
}

static bool is_mark_function(const struct hs_symbol *symbol)
{
    return strncmp(symbol->name, prefix, sizeof prefix - 1) == 0 && !is_label(symbol);
}

/* Frames are named by the nearest symbol, so a program in a library needs them all. */
struct hs_error *mellow_want_symbols(struct hs_heap *heap)
{
    HS_EACH (symbol, &heap->symbols.all)
        if (is_mark_function(symbol))
            return NULL;
    return hs_symbols_want_matching(&heap->symbols, "*");
}

/* `marks` has the kind and, below it, the type for each mark function. Symbols are only added. */
struct hs_error *mellow_read_symbols(struct hs_heap *heap)
{
    struct mellow_cache *cache = heap->cache;
    for (; cache->symbols_read < heap->symbols.all.count; cache->symbols_read++) {
        const struct hs_symbol *symbol = &heap->symbols.all.items[cache->symbols_read];
        if (!is_mark_function(symbol))
            continue;
        const char *name = symbol->name + sizeof prefix - 1;
        struct reader reader = {heap->types, name};
        uint32_t type = read_type(&reader, 0);
        HS_TRY(reader.error);
        uint64_t kind = *name == 'V' ? MELLOW_VARIANT : mellow_kind_of(heap->types, type);
        if (type && !*reader.at && hs_type_is_reference(hs_type(heap->types, type)))
            HS_TRY(hs_map_put(&cache->marks, symbol->address, kind << 32 | type));
    }
    return hs_types_lay_out(heap->types);
}

bool mellow_identify(const struct hs_heap *heap, hs_address mark_function, struct hs_object *object)
{
    if (heap->state.registers[UNTYPED] && !hs_range_has(MADE_UP, mark_function))
        return false;
    assert(mellow_cache(heap)->symbols_read == heap->symbols.all.count);
    const uint64_t *found = hs_map_find(&mellow_cache(heap)->marks, mark_function);
    if (found) {
        object->type = (uint32_t)*found;
        object->kind = (uint16_t)(*found >> 32);
    }
    return found != NULL;
}

/* The address comes from the name, so that it does not depend on what was made up before. */
static struct hs_error *make_up(struct hs_heap *heap, struct hs_slice name, hs_address *out)
{
    uint64_t places = hs_range_size(MADE_UP) / MADE_UP_SIZE;
    uint64_t first = hs_hash_bytes(0, name.bytes, name.length) % places;
    for (uint64_t i = 0; i < places; i++) {
        *out = MADE_UP.start + (first + i) % places * MADE_UP_SIZE;
        const char *taken = hs_symbol_at(&heap->symbols, *out);
        if (!taken) {
            HS_TRY(hs_symbols_add(&heap->symbols, name, (struct hs_symbol){*out, HS_GLOBAL}));
            return mellow_read_symbols(heap);
        }
        if (hs_slice_is(name, taken))
            return NULL;
    }
    return hs_bad_input("a script can name %" PRIu64 " types and functions; use fewer", places);
}

struct hs_error *mellow_function(struct hs_heap *heap, struct hs_slice name, hs_address *out)
{
    const struct hs_symbol *symbol = hs_symbol_named(&heap->symbols, name, 0);
    if (!symbol || heap->state.registers[UNTYPED])
        return make_up(heap, name, out);
    *out = symbol->address;
    return NULL;
}

struct hs_error *mellow_mark_function(struct hs_heap *heap, uint32_t type, hs_address *out)
{
    HS_AUTO_TEXT struct hs_text name = {0};
    hs_text_add(&name, prefix);
    write_type(heap->types, type, &name);
    HS_TRY(hs_text_status(&name));
    return mellow_function(heap, hs_text_slice(&name), out);
}

hs_address mellow_function_around(const struct hs_heap *heap, hs_address code)
{
    hs_address nearest = 0;
    if (heap->state.registers[UNTYPED] && !hs_range_has(MADE_UP, code))
        return 0;
    HS_EACH (symbol, &heap->symbols.all)
        if (symbol->address > nearest && code - symbol->address < LONGEST_FUNCTION &&
            !is_label(symbol))
            nearest = symbol->address;
    return nearest;
}

struct hs_label mellow_function_name(const struct hs_heap *heap, hs_address code)
{
    hs_address start = mellow_function_around(heap, code);
    const char *name = start ? hs_symbol_at(&heap->symbols, start) : "";
    return hs_label("%.*s", (int)strcspn(name, "."), name);
}

struct hs_error *mellow_keep_mark_functions(const struct hs_heap *heap, struct hs_keeper *keeper)
{
    HS_EACH (symbol, &heap->symbols.all)
        if (is_mark_function(symbol))
            HS_TRY(hs_keep_symbol(keeper, symbol->address));
    return NULL;
}
