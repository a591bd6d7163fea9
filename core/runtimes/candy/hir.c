/* A HIR id, "package:path/parts:key:key", kept in Rust's own representation. */
#include "core/base/unicode.h"
#include "core/runtimes/candy/rust.h"

enum package { PACKAGE_USER, PACKAGE_MANAGED, PACKAGE_ANONYMOUS, PACKAGE_TOOLING, PACKAGES };

static const char *const package_prefixes[PACKAGES] = {"", "", "anonymous:", "tooling:"};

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

bool candy_hir_print(const struct hs_heap *heap, hs_address content, struct hs_text *out)
{
    HS_AUTO_TEXT struct hs_text package = {0};
    uint64_t kind;
    if (!hs_read_word(&heap->memory, content, &kind) || kind >= PACKAGES ||
        !rust_string_read(heap, content + HIR_PACKAGE, &package))
        return false;
    hs_text_add(out, package_prefixes[kind]);
    if (kind == PACKAGE_USER || (kind == PACKAGE_MANAGED && candy_rules(heap)->version == 1))
        hs_text_quote(out, hs_text_slice(&package), '"');
    else
        hs_text_append(out, package.bytes, package.length);
    return print_keys(heap, string_layout, content + HIR_PATH, "/", out) &&
           print_keys(heap, key_layout(heap), content + HIR_KEYS, ":", out);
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

struct hs_error *candy_hir_blocks(const struct hs_heap *heap, hs_address content, hs_ranges *out)
{
    HS_TRY(rust_vec_block(heap, content + HIR_PACKAGE, 1, out));
    HS_TRY(add_key_blocks(heap, string_layout, content + HIR_PATH, out));
    return add_key_blocks(heap, key_layout(heap), content + HIR_KEYS, out);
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

struct hs_error *candy_hir_build(struct hs_heap *heap, hs_address content, struct hs_slice text)
{
    enum package kind = PACKAGE_MANAGED;
    struct hs_slice package;
    if (text.length && *text.bytes == '"') {
        kind = PACKAGE_USER;
        take_until(&text, '"');
        package = take_until(&text, '"');
        take_until(&text, ':');
    } else {
        package = take_until(&text, ':');
        kind = hs_slice_is(package, "anonymous") ? PACKAGE_ANONYMOUS
               : hs_slice_is(package, "tooling") ? PACKAGE_TOOLING
                                                 : kind;
        package = kind == PACKAGE_MANAGED ? package : take_until(&text, ':');
    }
    hs_store(&heap->memory, content, kind);
    hs_store(&heap->memory, content + HIR_MODULE_KIND, 0);
    HS_TRY(rust_string_create(heap, content + HIR_PACKAGE, package));
    HS_TRY(build_keys(heap, string_layout, content + HIR_PATH, take_until(&text, ':'), '/'));
    return build_keys(heap, key_layout(heap), content + HIR_KEYS, text, ':');
}
