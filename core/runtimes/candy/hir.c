/*
 * A HIR id, "package:path/parts:key:key", kept in Rust's own representation. It has one of two
 * forms:
 *
 *     module (64 bytes), Vec of keys
 *     String of the keys and their colons, pointer --> strong count, weak count, module
 *
 * The second is an Arc, which other ids and the compiler's own data may share.
 */
#include "core/base/unicode.h"
#include "core/runtimes/candy/rust.h"

enum { MODULE_PACKAGE = 8, MODULE_PATH = 32, MODULE_KIND = 56, MODULE_SIZE = 64 };
enum { ID_KEYS = MODULE_SIZE, ID_ARC = VEC_SIZE }; /* in the first form, and in the second */
enum { ARC_MODULE = 16, ARC_SIZE = ARC_MODULE + MODULE_SIZE };

enum package { PACKAGE_USER, PACKAGE_MANAGED, PACKAGE_ANONYMOUS, PACKAGE_TOOLING, PACKAGES };

static const char *const package_prefixes[PACKAGES] = {"", "", "anonymous:", "tooling:"};

uint64_t candy_hir_size(const struct hs_heap *heap)
{
    return candy_rules(heap)->shares_modules ? ID_ARC + 8 : ID_KEYS + VEC_SIZE;
}

uint64_t candy_hir_first_string(const struct hs_heap *heap)
{
    return candy_rules(heap)->shares_modules ? 0 : MODULE_PACKAGE;
}

void candy_hir_name_word(const struct hs_heap *heap, uint64_t offset, struct hs_field *out)
{
    static const struct part {
        uint64_t offset;
        const char *name;
        bool is_vec;
    } whole[] = {{0, "package kind", false},
                 {MODULE_PACKAGE, "package", true},
                 {MODULE_PATH, "path", true},
                 {MODULE_KIND, "module kind", false},
                 {ID_KEYS, "keys", true}},
      sharing[] = {{0, "keys", true}, {ID_ARC, "module", false}};
    bool shares = candy_rules(heap)->shares_modules;
    const struct part *part = shares ? sharing : whole;
    part +=
        hs_upper_bound(part, shares ? HS_COUNT(sharing) : HS_COUNT(whole), sizeof *part, offset) -
        1;
    out->name = part->name;
    if (part->is_vec)
        out->note = rust_vec_word_name(heap, (offset - part->offset) / 8);
}

/* False if the id's pointer leads to no memory that could be an Arc. */
static bool find_arc(const struct hs_heap *heap, hs_address content, hs_address *out)
{
    return hs_read_word(&heap->memory, content + ID_ARC, out) && *out % 8 == 0 &&
           hs_is_saved(&heap->memory, *out, ARC_SIZE);
}

/* A key is a String in version 1. In version 2 it is a name and a number, or a position. */
struct key_layout {
    uint64_t size, name, positional; /* the last is what word 0 holds for a position */
    bool numbered;
};

static const struct key_layout string_layout = {.size = VEC_SIZE};

static struct key_layout key_layout(const struct hs_heap *heap)
{
    if (candy_rules(heap)->version == 1)
        return string_layout;
    if (heap->state.registers[VEC_ORDER] == VEC_POINTER_FIRST)
        return (struct key_layout){.size = 40, .name = 8, .positional = 1, .numbered = true};
    return (struct key_layout){.size = 32, .positional = UINT64_C(1) << 63, .numbered = true};
}

static bool is_positional(const struct hs_heap *heap, struct key_layout layout, hs_address key)
{
    uint64_t word;
    return layout.numbered && hs_read_word(&heap->memory, key, &word) && word == layout.positional;
}

static bool print_key(const struct hs_heap *heap, struct key_layout layout, hs_address key,
                      struct hs_text *out)
{
    uint64_t number = 0;
    bool positional = is_positional(heap, layout, key);
    if (layout.numbered)
        hs_read_word(&heap->memory, key + (positional ? 8 : layout.name + VEC_SIZE), &number);
    if (!positional && !rust_string_read(heap, key + layout.name, out))
        return false;
    if (positional || number)
        hs_text_printf(out, "%s%" PRIu64, positional ? "" : "#", number);
    return true;
}

static bool print_keys(const struct hs_heap *heap, struct key_layout layout, hs_address at,
                       const char *separator, struct hs_text *out)
{
    struct rust_vec keys;
    bool sound = rust_vec_read(heap, at, layout.size, &keys);
    hs_text_add(out, ":");
    for (uint64_t i = 0; sound && i < keys.length; i++) {
        hs_text_add(out, i ? separator : "");
        sound = print_key(heap, layout, keys.pointer + i * layout.size, out) &&
                out->length < HS_MIB(256);
    }
    return sound;
}

static bool print_module(const struct hs_heap *heap, hs_address module, struct hs_text *out)
{
    HS_AUTO_TEXT struct hs_text package = {0};
    uint64_t kind;
    if (!hs_read_word(&heap->memory, module, &kind) || kind >= PACKAGES ||
        !rust_string_read(heap, module + MODULE_PACKAGE, &package))
        return false;
    hs_text_add(out, package_prefixes[kind]);
    if (kind == PACKAGE_USER || (kind == PACKAGE_MANAGED && candy_rules(heap)->version == 1))
        hs_text_quote(out, hs_text_slice(&package), '"');
    else
        hs_text_append(out, package.bytes, package.length);
    return print_keys(heap, string_layout, module + MODULE_PATH, "/", out);
}

bool candy_hir_print(const struct hs_heap *heap, hs_address content, struct hs_text *out)
{
    hs_address arc;
    if (!candy_rules(heap)->shares_modules)
        return print_module(heap, content, out) &&
               print_keys(heap, key_layout(heap), content + ID_KEYS, ":", out);
    if (!find_arc(heap, content, &arc) || !print_module(heap, arc + ARC_MODULE, out))
        return false;
    hs_text_add(out, ":");
    return rust_string_read(heap, content, out);
}

static struct hs_error *add_key_blocks(const struct hs_heap *heap, struct key_layout layout,
                                       hs_address at, hs_ranges *out)
{
    struct rust_vec keys;
    if (!rust_vec_read(heap, at, layout.size, &keys))
        return NULL;
    for (uint64_t i = 0; i < keys.length; i++)
        if (!is_positional(heap, layout, keys.pointer + i * layout.size))
            HS_TRY(rust_vec_block(heap, keys.pointer + i * layout.size + layout.name, 1, out));
    return rust_vec_block(heap, at, layout.size, out);
}

static struct hs_error *add_module_blocks(const struct hs_heap *heap, hs_address module,
                                          hs_ranges *out)
{
    HS_TRY(rust_vec_block(heap, module + MODULE_PACKAGE, 1, out));
    return add_key_blocks(heap, string_layout, module + MODULE_PATH, out);
}

struct hs_error *candy_hir_blocks(const struct hs_heap *heap, hs_address content, hs_ranges *out)
{
    hs_address arc;
    if (!candy_rules(heap)->shares_modules) {
        HS_TRY(add_module_blocks(heap, content, out));
        return add_key_blocks(heap, key_layout(heap), content + ID_KEYS, out);
    }
    HS_TRY(rust_vec_block(heap, content, 1, out));
    if (!find_arc(heap, content, &arc))
        return NULL;
    HS_TRY(HS_PUSH(out, (struct hs_range){arc, arc + ARC_SIZE}));
    return add_module_blocks(heap, arc + ARC_MODULE, out);
}

struct hs_error *candy_hir_release(struct hs_heap *heap, hs_address content, hs_ranges *out)
{
    hs_address arc;
    uint64_t holders;
    if (!candy_rules(heap)->shares_modules || !find_arc(heap, content, &arc) ||
        !hs_read_word(&heap->memory, arc, &holders) || holders <= 1)
        return candy_hir_blocks(heap, content, out);
    hs_store(&heap->memory, arc, holders - 1);
    return rust_vec_block(heap, content, 1, out);
}

/* Takes what comes before the next `separator`, and that too, off the front of `rest`. */
static struct hs_slice take_until(struct hs_slice *rest, char separator)
{
    const char *end = memchr(rest->bytes, separator, rest->length);
    struct hs_slice part = {rest->bytes, end ? (size_t)(end - rest->bytes) : rest->length};
    size_t taken = part.length + (end != NULL);
    *rest = (struct hs_slice){rest->bytes + taken, rest->length - taken};
    return part;
}

static bool is_decimal(struct hs_slice text, uint64_t *out)
{
    return hs_is_word(text, out) && hs_slice_is(text, hs_label("%" PRIu64, *out).text);
}

static struct hs_error *build_key(struct hs_heap *heap, struct key_layout layout, hs_address key,
                                  struct hs_slice text)
{
    uint64_t number;
    struct hs_slice suffix = text, name = take_until(&suffix, '#');
    hs_store_fill(&heap->memory, key, 0, layout.size);
    if (layout.numbered && is_decimal(text, &number)) {
        hs_store_bytes(&heap->memory, key, (uint64_t[]){layout.positional, number}, 16);
        return NULL;
    }
    if (!layout.numbered || !is_decimal(suffix, &number))
        return rust_string_create(heap, key + layout.name, text);
    hs_store(&heap->memory, key + layout.name + VEC_SIZE, number);
    return rust_string_create(heap, key + layout.name, name);
}

static struct hs_error *build_keys(struct hs_heap *heap, struct key_layout layout, hs_address at,
                                   struct hs_slice text, char separator)
{
    hs_address key;
    HS_TRY(rust_vec_create(heap, at, layout.size, 0, &key));
    while (text.length) {
        HS_TRY(rust_vec_push(heap, at, layout.size, &key));
        HS_TRY(build_key(heap, layout, key, take_until(&text, separator)));
    }
    return NULL;
}

/* Takes the package and the path off the front of `text`, which leaves the keys. */
static struct hs_error *build_module(struct hs_heap *heap, hs_address module, struct hs_slice *text)
{
    enum package kind = PACKAGE_MANAGED;
    struct hs_slice package;
    if (text->length && *text->bytes == '"') {
        kind = PACKAGE_USER;
        take_until(text, '"');
        package = take_until(text, '"');
        take_until(text, ':');
    } else {
        package = take_until(text, ':');
        kind = hs_slice_is(package, "anonymous") ? PACKAGE_ANONYMOUS
               : hs_slice_is(package, "tooling") ? PACKAGE_TOOLING
                                                 : kind;
        package = kind == PACKAGE_MANAGED ? package : take_until(text, ':');
    }
    hs_store(&heap->memory, module, kind);
    hs_store(&heap->memory, module + MODULE_KIND, 0);
    HS_TRY(rust_string_create(heap, module + MODULE_PACKAGE, package));
    return build_keys(heap, string_layout, module + MODULE_PATH, take_until(text, ':'), '/');
}

struct hs_error *candy_hir_build(struct hs_heap *heap, hs_address content, struct hs_slice text)
{
    if (!candy_rules(heap)->shares_modules) {
        HS_TRY(build_module(heap, content, &text));
        return build_keys(heap, key_layout(heap), content + ID_KEYS, text, ':');
    }
    hs_address arc;
    HS_TRY(hs_calloc(heap, HS_TABLES, ARC_SIZE, &arc));
    hs_store_bytes(&heap->memory, arc, (uint64_t[]){1, 1}, ARC_MODULE);
    hs_store(&heap->memory, content + ID_ARC, arc);
    HS_TRY(build_module(heap, arc + ARC_MODULE, &text));
    return rust_string_create(heap, content, text);
}
