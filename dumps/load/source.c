#include "dumps/load/source.h"

#include "core/base/number.h"
#include "core/base/suggest.h"

void hs_source_deinit(struct hs_source *source)
{
    free(source->symbols.items);
    free(source->types.items);
    free(source->roots.items);
    free(source->root_files.items);
    free(source->own_memory.items);
    *source = (struct hs_source){0};
}

struct hs_error *hs_parse_count(const char *name, const char *value, uint64_t *out)
{
    if (*value == '-')
        return hs_bad_input("option '%s' cannot be negative; give 0 or more", name);
    return hs_error_within(hs_parse_word(hs_slice_of(value), out), "option '%s'", name);
}

static struct hs_error *set_text(const char **option, const char *value)
{
    *option = value;
    return NULL;
}

static struct hs_error *set_pid(struct hs_source *source, const char *value)
{
    uint64_t pid = 0;
    HS_TRY(hs_parse_count("pid", value, &pid));
    if (!pid || pid > INT32_MAX)
        return hs_bad_input("'%s' is no process id; look it up with `pgrep`", value);
    source->pid = (pid_t)pid;
    return NULL;
}

static struct hs_error *add_setting(struct hs_source *source, const char *value)
{
    const char *equals = strchr(value, '=');
    if (!equals)
        return hs_bad_input(
            "option 'set' takes KEY=VALUE, such as fp=0x7f0000000010; '%s' has no =", value);
    return hs_settings_add(&source->settings, (struct hs_slice){value, (size_t)(equals - value)},
                           hs_slice_of(equals + 1));
}

/* Whether the name is this option's. If none is, the suggestion has been offered them all. */
static bool is(struct hs_suggestion *name, const char *option)
{
    hs_suggest(name, option);
    return hs_slice_is(name->typed, option);
}

struct hs_error *hs_source_set(struct hs_source *source, const char *name, const char *value)
{
    struct hs_suggestion given = {.typed = hs_slice_of(name)};
    if (is(&given, "runtime"))
        return set_text(&source->runtime, value);
    if (is(&given, "symbols"))
        return HS_PUSH(&source->symbols, value);
    if (is(&given, "sysroot"))
        return set_text(&source->sysroot, value);
    if (is(&given, "base"))
        return set_text(&source->base, value);
    if (is(&given, "types"))
        return HS_PUSH(&source->types, value);
    if (is(&given, "root"))
        return HS_PUSH(&source->roots, value);
    if (is(&given, "roots"))
        return HS_PUSH(&source->root_files, value);
    if (is(&given, "set"))
        return add_setting(source, value);
    if (is(&given, "pid"))
        return set_pid(source, value);
    if (is(&given, "max-unpacked"))
        return hs_error_within(hs_parse_size(hs_slice_of(value), &source->most_unpacked),
                               "option '%s'", name);
    if (!is(&given, "stop"))
        return hs_bad_input(
            "there is no option called '%.*s'%s; library.md in the manual lists them",
            HS_SLICE(given.typed), hs_suggestion_text(&given).text);
    HS_TRY(hs_parse_count(name, value, &source->stop));
    source->has_stop = true;
    return NULL;
}

struct hs_error *hs_source_list_inputs(const struct hs_source *source, struct hs_inputs *out)
{
    HS_TRY(hs_inputs_add_path(out, source->path));
    HS_EACH (path, &source->symbols)
        HS_TRY(hs_inputs_add_path(out, *path));
    if (source->runtime && strpbrk(source->runtime, "./"))
        HS_TRY(hs_inputs_add_path(out, source->runtime));
    HS_EACH (path, &source->types)
        HS_TRY(hs_inputs_add_path(out, *path));
    HS_EACH (path, &source->root_files)
        HS_TRY(hs_inputs_add_path(out, *path));
    return NULL;
}
