#include "core/layout/layout.h"
#include "core/heap/undeclared_types.h"
#include "inspector/commands/command.h"

/* A template has no layout until it has arguments, and one type's fault does not hide the rest. */
static struct hs_error *list_declared(const struct hs_heap *heap, struct hs_task *task, hs_ids *out)
{
    struct hs_types *types = heap->types;
    if (!types->declarations.count)
        return hs_bad_input("no type is declared; give --types FILE%s with declarations in it, or "
                            "name a tuple type",
                            types->language->suffix);
    HS_EACH (each, &types->declarations) {
        const struct hs_declaration *declaration = *each;
        const struct hs_layout *layout;
        uint32_t type = 0;
        if (declaration->parameters.count) {
            hs_advise(task, "%s is a template; name it with its arguments to see a layout",
                      declaration->name);
            continue;
        }
        HS_TRY(
            hs_types_compose(types, HS_FORM_NAMED, hs_slice_of(declaration->name), NULL, 0, &type));
        struct hs_error *error = hs_layout_find(types, type, &layout);
        if (error)
            hs_advise(task, "%s is left out: %s", declaration->name, error->message);
        else
            HS_TRY(HS_PUSH(out, type));
        hs_error_destroy(error);
    }
    return NULL;
}

static struct hs_error *list_named(struct invocation *invocation, struct hs_types *types,
                                   hs_ids *out)
{
    for (const char *name; (name = take_operand(invocation));) {
        const struct hs_layout *layout;
        uint32_t type = 0;
        HS_TRY(hs_types_parse(types, hs_slice_of(name), &type));
        HS_TRY(hs_layout_find(types, type, &layout));
        hs_notice_undeclared_parts(&invocation->dump.heap, &invocation->dump.task, type);
        HS_TRY(HS_PUSH(out, type));
    }
    return NULL;
}

static struct hs_error *run(struct invocation *invocation)
{
    HS_AUTO hs_ids wanted = {0};
    HS_TRY(hs_dump_open_bare(&invocation->dump, &invocation->source));
    const struct hs_heap *heap = &invocation->dump.heap;
    HS_TRY(hs_require_types(heap));
    HS_TRY(invocation->options.operands.count
               ? list_named(invocation, heap->types, &wanted)
               : list_declared(heap, &invocation->dump.task, &wanted));

    struct report *report = begin_report(invocation, heap);
    if (report->facts)
        hs_open_list(report->facts, NULL);
    HS_EACH (type, &wanted) {
        if (!report->facts && type > wanted.items)
            report_line(report, TONE_PLAIN, 0, " ");
        HS_TRY(report_layout(report, heap->types, *type));
    }
    if (report->facts)
        hs_close(report->facts);
    return NULL;
}

const struct command command_layout = {
    .name = "layout",
    .operands = "-r RUNTIME --types FILE [TYPE]...",
    .summary = "Draw the offsets, padding and size of declared types",
    .example = "-r mellow --types shapes.mlo Point",
    .options = TAKES(RUNTIME) | TAKES(TYPES) | TAKES(JSON),
    .run = run,
};
