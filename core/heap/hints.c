#include "core/heap/hints.h"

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

struct hs_error *hs_settings_finish(const struct hs_settings *settings, const char *known)
{
    for (size_t i = 0; i < settings->count; i++)
        if (!settings->items[i].used)
            return hs_bad_input("the setting '%.*s' does not apply here; %s",
                                HS_SLICE(settings->items[i].key), known);
    return NULL;
}
