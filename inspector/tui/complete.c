#include "inspector/tui/complete.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "inspector/tui/screen.h"

enum { MOST_KEPT = 200 };

static size_t shared_length(struct hs_slice a, struct hs_slice b)
{
    size_t length = 0;
    while (length < HS_MIN(a.length, b.length) && a.bytes[length] == b.bytes[length])
        length++;
    while (length && length < a.length && (a.bytes[length] & 0xc0) == 0x80)
        length--;
    return length;
}

static void offer(struct completion *completion, const char *name, const char *ending)
{
    if (strncmp(name, completion->word.bytes, completion->word.length) != 0)
        return;
    HS_AUTO_TEXT struct hs_text match = {0};
    struct hs_text *common = &completion->common;
    hs_text_printf(&match, "%s%s", name, ending);
    if (hs_strings_find(&completion->matches, hs_text_slice(&match)) != UINT32_MAX)
        return;
    if (completion->count++)
        hs_text_truncate(common, shared_length(hs_text_slice(common), hs_text_slice(&match)));
    else
        hs_text_add(common, hs_text_string(&match));
    if (completion->matches.all.count < MOST_KEPT)
        hs_error_ignore(
            hs_strings_intern(&completion->matches, hs_text_slice(&match), &(uint32_t){0}),
            "it is counted, though not listed");
}

/* Makes the first `length` bytes of the line what comes before the word. */
static void cut_at(struct completion *completion, size_t length)
{
    size_t whole = completion->before.length + completion->word.length;
    completion->before.length = length;
    completion->word = (struct hs_slice){completion->before.bytes + length, whole - length};
}

static void offer_names(struct completion *completion)
{
    const struct hs_heap *heap = completion->screen->heap;
    const struct hs_graph *graph = completion->screen->graph;
    for (size_t i = 0; i < heap->state.bindings.count; i++)
        if (heap->state.bindings.items[i].status != HS_UNBOUND)
            offer(completion, heap->names.all.items[i], "");
    for (size_t i = 0; hs_graph_has_roots(graph) && i < graph->roots.count; i++)
        offer(completion, hs_root_name(heap, &graph->roots.items[i]), "");
}

/* A library's symbols are read only when they are wanted, so those that may match are asked for. */
static void offer_symbols(struct completion *completion, bool of_functions, const char *ending)
{
    struct hs_symbols *symbols = &completion->screen->heap->symbols;
    HS_AUTO_TEXT struct hs_text pattern = {0};
    hs_text_printf(&pattern, "%.*s*", (int)completion->word.length, completion->word.bytes);
    if (completion->word.length)
        hs_error_ignore(hs_symbols_want_matching(symbols, hs_text_string(&pattern)),
                        "those that were read before are still offered");
    HS_EACH (symbol, &symbols->all)
        if (symbol->is_function == of_functions)
            offer(completion, symbol->name, ending);
}

/* There may be thousands of symbols, so they come only once a word has been begun. */
void complete_place(struct completion *completion)
{
    offer_names(completion);
    if (completion->word.length)
        offer_symbols(completion, false, "");
}

/* The C stack also has those that were inlined, which have no symbol. */
void complete_function(struct completion *completion)
{
    offer_symbols(completion, true, "");
    HS_EACH (frame, stack_frames(completion->screen))
        if (frame->function)
            offer(completion, frame->function, "");
}

static void offer_stopped_functions(struct completion *completion)
{
    hs_error_ignore(find_stop(completion->screen), "no function is then offered");
    HS_EACH (frame, &completion->screen->stop.frames)
        if (frame->function)
            offer(completion, frame->function, "");
}

/* A statement starts the line or follows `NAME =`, and so may a name. */
void complete_statement(struct completion *completion)
{
    struct hs_slice before = completion->before;
    const char *equals = memchr(before.bytes, '=', before.length);
    before =
        hs_slice_trim(hs_slice_after(before, equals ? (size_t)(equals - before.bytes) + 1 : 0));
    if (hs_slice_is(before, "call")) {
        offer_symbols(completion, true, " ");
    } else if (hs_slice_is(before, "finish")) {
        offer_stopped_functions(completion);
    } else if (before.length) {
        complete_place(completion);
    } else {
        const struct hs_statement *each;
        for (size_t i = 0; (each = hs_machine_statement(completion->screen->machine, i)); i++)
            if (each->yields || !equals)
                offer(completion, each->name, " ");
        if (equals || !completion->count)
            offer_names(completion);
    }
}

void complete_breakpoint(struct completion *completion)
{
    const struct screen *screen = completion->screen;
    struct hs_slice rest = completion->word;
    if (hs_slice_take(&rest, "function:")) {
        cut_at(completion, (size_t)(rest.bytes - completion->before.bytes));
        complete_function(completion);
        return;
    }
    for (size_t i = 0; hs_machine_event_name(screen->machine, i); i++)
        offer(completion, hs_machine_event_name(screen->machine, i), "");
    if (screen->dump->host.program)
        offer(completion, "function", ":");
    offer(completion, "line", ":");
    offer(completion, "clear", "");
}

void complete_class(struct completion *completion)
{
    const struct screen *screen = completion->screen;
    cut_at(completion, 0);
    for (const char *const *kind = screen->heap->runtime->kinds; *kind; kind++)
        offer(completion, *kind, "");
    if (hs_graph_is_indexed(screen->graph))
        HS_EACH (shape, &screen->graph->index.shapes)
            offer(completion, hs_class_name(screen->heap, &shape->like), "");
}

/* The whole line is the path, blanks and all. Hidden files come once their dot has been typed. */
void complete_file(struct completion *completion)
{
    HS_AUTO_TEXT struct hs_text folder = {0};
    cut_at(completion, 0);
    const char *slash = memrchr(completion->word.bytes, '/', completion->word.length);
    cut_at(completion, slash ? (size_t)(slash - completion->word.bytes) + 1 : 0);
    hs_text_printf(&folder, "%.*s.", (int)completion->before.length, completion->before.bytes);
    DIR *listing = opendir(hs_text_string(&folder));
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        struct stat status;
        bool is_folder =
            entry->d_type == DT_DIR ||
            (entry->d_type != DT_REG && fstatat(dirfd(listing), entry->d_name, &status, 0) == 0 &&
             S_ISDIR(status.st_mode));
        if (*entry->d_name != '.' || completion->word.length)
            offer(completion, entry->d_name, is_folder ? "/" : "");
    }
    closedir(listing);
}

static int compare_strings(const void *left, const void *right)
{
    return strverscmp(*(char *const *)left, *(char *const *)right);
}

void completion_init(struct completion *completion, struct screen *screen, struct hs_slice line,
                     completer *complete)
{
    size_t start = line.length;
    while (start && !strchr(" =,([{&", line.bytes[start - 1]))
        start--;
    *completion = (struct completion){screen, line};
    cut_at(completion, start);
    complete(completion);
    HS_SORT(&completion->matches.all, compare_strings);
}

void completion_deinit(struct completion *completion)
{
    hs_strings_deinit(&completion->matches);
    hs_text_deinit(&completion->common);
}
