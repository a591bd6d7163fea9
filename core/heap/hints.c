#include "core/heap/hints.h"

#include <fnmatch.h>

#include "core/base/number.h"

struct hs_error *hs_settings_add(struct hs_settings *settings, struct hs_slice key,
                                 struct hs_slice value)
{
    if (settings->count == HS_MOST_SETTINGS)
        return hs_bad_input("more than %d settings; give each key once", HS_MOST_SETTINGS);
    settings->items[settings->count++] = (struct hs_setting){key, value, false};
    return NULL;
}

const struct hs_slice *hs_setting(struct hs_settings *settings, const char *key)
{
    const struct hs_slice *value = NULL;
    for (size_t i = 0; i < settings->count; i++) {
        if (hs_slice_is(settings->items[i].key, key)) {
            settings->items[i].used = true;
            value = &settings->items[i].value;
        }
    }
    return value;
}

struct hs_error *hs_setting_word(struct hs_settings *settings, const char *key, uint64_t *out)
{
    const struct hs_slice *value = hs_setting(settings, key);
    return value ? hs_error_within(hs_parse_word(*value, out), "%s", key) : NULL;
}

struct hs_error *hs_settings_give_symbols(struct hs_settings *settings, struct hs_slice pattern,
                                          struct hs_symbols *symbols)
{
    HS_AUTO_TEXT struct hs_text wanted = {0}, key = {0};
    hs_text_append(&wanted, pattern.bytes, pattern.length);
    for (size_t i = 0; i < settings->count; i++) {
        struct hs_slice name = settings->items[i].key;
        struct hs_symbol symbol = {.rank = HS_GIVEN};
        hs_text_truncate(&key, 0);
        hs_text_append(&key, name.bytes, name.length);
        if (fnmatch(hs_text_string(&wanted), hs_text_string(&key), 0) != 0)
            continue;
        HS_TRY(hs_setting_word(settings, hs_text_string(&key), &symbol.address));
        HS_TRY(hs_symbols_add(symbols, name, symbol));
    }
    return NULL;
}

struct hs_error *hs_settings_finish(const struct hs_settings *settings, const char *known)
{
    for (size_t i = 0; i < settings->count; i++)
        if (!settings->items[i].used)
            return hs_bad_input("the setting '%.*s' does not apply here; %s",
                                HS_SLICE(settings->items[i].key), known);
    return NULL;
}
