/*
 * A shipped description called NAME-heap is the fuller form of NAME. It walks the runtime's heap,
 * and so needs its records. NAME itself only follows roots, which it can do in any dump.
 */
#include "dumps/descriptions/choose.h"

#include <fnmatch.h>
#include <glob.h>

#include "dumps/descriptions/description.h"
#include "dumps/io/embed.h"
#include "dumps/io/text.h"

#define FULLER "-heap"

extern const struct hs_embedded hs_description_files[];

static const struct hs_embedded *find_shipped(const char *name, const char *suffix)
{
    for (const struct hs_embedded *each = hs_description_files; each->name; each++)
        if (strcmp(each->name, hs_label("%s%s", name, suffix).text) == 0)
            return each;
    return NULL;
}

static bool is_fuller_form(const struct hs_embedded *shipped)
{
    return strstr(shipped->name, FULLER) != NULL;
}

static struct hs_error *load_shipped(const struct hs_embedded *shipped,
                                     const struct hs_runtime **out)
{
    return hs_description_load(hs_slice_of(shipped->text), shipped->name, out);
}

static struct hs_error *load_file(const struct hs_chooser *chooser, struct hs_slice name,
                                  const struct hs_runtime **out)
{
    HS_AUTO char *path = strndup(name.bytes, name.length);
    HS_AUTO_FILE struct hs_file file = {chooser->inputs};
    struct hs_slice text = {0};
    HS_TRY(path ? hs_file_open_text(&file, path, "a runtime's description in JSON", &text)
                : hs_no_memory());
    return hs_description_resolve(text, file.name, &chooser->names, out);
}

struct question {
    struct hs_heap *dump;
    struct hs_task *task;
    struct hs_hints hints;
    struct hs_candidate *answer;
};

static struct hs_error *ask_runtime(const struct question *question,
                                    const struct hs_runtime *runtime)
{
    return hs_ask_runtime(question->dump, question->task, (struct hs_choice){runtime}, true,
                          &question->hints, question->answer);
}

/* Roots that the user gives ask for what they lead to, which the plain form shows. */
static struct hs_error *ask_shipped(struct question question, const struct hs_embedded *plain)
{
    const struct hs_embedded *fuller = find_shipped(plain->name, FULLER);
    const struct hs_runtime *runtime;
    HS_TRY(load_shipped(fuller ? fuller : plain, &runtime));
    HS_TRY(ask_runtime(&question, runtime));
    if (!fuller || !question.answer->is_found || !question.hints.has_roots)
        return NULL;
    question.hints.named = true;
    HS_TRY(load_shipped(plain, &runtime));
    return ask_runtime(&question, runtime);
}

/* One that cannot be loaded may be for another program, whose C names this one lacks. */
static struct hs_error *ask_file(const struct hs_chooser *chooser, const struct question *question,
                                 const char *path)
{
    const struct hs_runtime *runtime = NULL;
    struct hs_error *error = load_file(chooser, hs_slice_of(path), &runtime);
    if (!error || error->code != HS_ERROR_INPUT)
        return error ? error : ask_runtime(question, runtime);
    hs_advise(question->task, "a description in HEAPSCOPE_PATH is passed over: %s", error->message);
    hs_error_destroy(error);
    return NULL;
}

static struct hs_error *ask_file_or_folder(const struct hs_chooser *chooser,
                                           const struct question *question, struct hs_slice entry)
{
    HS_AUTO_TEXT struct hs_text pattern = {0};
    __attribute__((cleanup(globfree))) glob_t found = {0};
    for (size_t i = 0; i < entry.length; i++)
        hs_text_printf(&pattern, "%s%c", strchr("*?[\\", entry.bytes[i]) ? "\\" : "",
                       entry.bytes[i]);
    if (!hs_slice_is(hs_slice_after(entry, entry.length - strlen(".json")), ".json"))
        hs_text_add(&pattern, "/*.json");
    HS_TRY(hs_text_status(&pattern));
    if (glob(hs_text_string(&pattern), 0, NULL, &found) != 0)
        return NULL;
    for (size_t i = 0; i < found.gl_pathc && !question->answer->is_found; i++)
        HS_TRY(ask_file(chooser, question, found.gl_pathv[i]));
    return NULL;
}

static struct hs_error *ask(struct hs_described_runtimes *self, struct hs_heap *dump,
                            struct hs_task *task, const struct hs_hints *hints, const char *name,
                            struct hs_candidate *out)
{
    struct question question = {dump, task, *hints, out};
    question.hints.named = false;
    if (!hints->whole_process)
        return NULL;
    for (const struct hs_embedded *each = hs_description_files; each->name; each++)
        if (!out->is_found && !is_fuller_form(each) && (!name || strcmp(name, each->name) == 0))
            HS_TRY(ask_shipped(question, each));
    for (const char *rest = name ? NULL : secure_getenv("HEAPSCOPE_PATH");
         rest && *rest && !out->is_found;) {
        struct hs_slice entry = {rest, strcspn(rest, ":")};
        rest += entry.length + (rest[entry.length] == ':');
        HS_TRY(entry.length ? ask_file_or_folder((struct hs_chooser *)self, &question, entry)
                            : NULL);
    }
    return NULL;
}

static void list_shipped(struct hs_text *out)
{
    for (const struct hs_embedded *each = hs_description_files; each->name; each++)
        if (!is_fuller_form(each))
            hs_text_printf(out, ", %s", each->name);
}

struct hs_chooser hs_chooser(struct hs_inputs *inputs, struct hs_c_names names)
{
    return (struct hs_chooser){{ask, list_shipped}, inputs, names};
}

static bool is_path(struct hs_slice text)
{
    return memchr(text.bytes, '/', text.length) || memmem(text.bytes, text.length, ".json", 5);
}

static struct hs_error *choose_by_name(struct hs_slice text, struct hs_choice *out)
{
    HS_AUTO HS_VEC(const char *) others = {0};
    for (const struct hs_embedded *each = hs_description_files; each->name; each++) {
        if (is_fuller_form(each))
            continue;
        if (hs_slice_is(text, each->name) ||
            hs_slice_is(text, hs_label("%s:spec", each->name).text)) {
            out->has_fuller_form = find_shipped(each->name, FULLER) != NULL;
            return load_shipped(each, &out->runtime);
        }
        HS_TRY(HS_PUSH(&others, each->name));
    }
    HS_TRY(HS_PUSH(&others, NULL));
    return hs_choose_runtime(text, others.items, out);
}

struct hs_error *hs_choose(struct hs_chooser *chooser, struct hs_slice text, struct hs_choice *out)
{
    *out = (struct hs_choice){0};
    if (text.bytes)
        HS_TRY(is_path(text) ? load_file(chooser, text, &out->runtime) : choose_by_name(text, out));
    out->described = &chooser->described;
    return NULL;
}

struct hs_error *hs_list_collectors(struct hs_inputs *inputs, const char *text,
                                    struct hs_strings *out)
{
    HS_AUTO_FILE struct hs_file file = {inputs};
    struct hs_slice json;
    struct hs_choice choice = {0};
    if (text && is_path(hs_slice_of(text))) {
        HS_TRY(hs_file_open_text(&file, text, "a runtime's description in JSON", &json));
        return hs_description_collectors(json, file.name, out);
    }
    HS_TRY(text ? choose_by_name(hs_slice_of(text), &choice) : NULL);
    struct hs_label pattern = hs_label("%s*", text ? choice.runtime->name : "");
    if (text && choice.runtime->origin)
        choice.runtime->origin->destroy(choice.runtime);
    for (const struct hs_embedded *each = hs_description_files; each->name; each++)
        if (fnmatch(pattern.text, each->name, 0) == 0)
            HS_TRY(hs_description_collectors(hs_slice_of(each->text), each->name, out));
    return NULL;
}

void hs_list_runtimes(struct hs_text *out)
{
    HS_EACH_RUNTIME (built_in)
        hs_text_printf(out, "%s%s", built_in == hs_runtimes ? "" : ", ", built_in->runtime->name);
    list_shipped(out);
}
