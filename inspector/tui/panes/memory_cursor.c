/* Moving the memory pane's cursor from outside: by a jump, back again, and with a step. */
#include "core/graph/spans.h"
#include "inspector/tui/panes/memory.h"

void put_cursor(struct screen *screen, hs_address address)
{
    screen->cursor = address;
    view_of(screen)->companion = 0;
    view_of(screen)->by_hand = false;
    view_of(screen)->has_jumped = true;
}

/* Every object may have to be asked, so it is done for the cursor alone, and may be given up. */
static struct hs_error *find_buffer(struct screen *screen, struct memory_view *view)
{
    HS_AUTO hs_ranges blocks = {0};
    struct hs_object owner;
    view->buffer = (struct hs_range){0};
    if (!hs_graph_is_indexed(screen->graph) || row_at(screen, screen->cursor).place.object.size)
        return NULL;
    HS_TRY(hs_find_owner(screen->graph, screen->cursor, &owner));
    if (!owner.size)
        return NULL;
    view->owner = hs_label("the %.30s at %.20s", hs_kind_name(screen->heap, &owner),
                           hs_short(screen->heap, owner.address).text);
    HS_TRY(hs_blocks(screen->heap, &owner, &blocks));
    HS_EACH (block, &blocks)
        if (hs_range_has(*block, screen->cursor))
            view->buffer = *block;
    return NULL;
}

void memory_reveal_cursor(struct screen *screen)
{
    enum { AROUND = 64 };
    hs_address address = screen->cursor;
    if (!view_of(screen)->has_jumped)
        return;
    view_of(screen)->has_jumped = false;
    view_of(screen)->opened = (struct hs_range){0};
    hs_error_ignore(find_buffer(screen, view_of(screen)), "its words are then shown without it");
    hs_address word = address - address % 8;
    if (row_at(screen, address).folded)
        view_of(screen)->opened = (struct hs_range){word - HS_MIN(word, AROUND),
                                                    word + HS_MIN(UINT64_MAX - word, AROUND)};
}

struct hs_error *visit(struct screen *screen, hs_address address)
{
    if (!hs_memory_mapping(&screen->heap->memory, address))
        return hs_bad_input(
            HS_ADDRESS " is not mapped, so there is nothing to show; i lists the regions", address);
    HS_TRY(HS_PUSH(&view_of(screen)->trail, screen->cursor));
    turn_to_cursor(screen);
    put_cursor(screen, address);
    return NULL;
}

struct hs_error *go_back(struct screen *screen, enum request request)
{
    if (screen->focus != PANE_MEMORY && !focused(screen)->ops->follows_cursor) {
        close_view(screen);
    } else if (view_of(screen)->trail.count) {
        put_cursor(screen, HS_POP(&view_of(screen)->trail));
    } else {
        screen_say(screen, STYLE_PLAIN, "There is nowhere to return to.");
    }
    return NULL;
}

void memory_scroll_to_cursor(struct screen *screen)
{
    view_of(screen)->top = screen->cursor;
}

void memory_begin_step(struct screen *screen)
{
    view_of(screen)->opened = view_of(screen)->buffer = (struct hs_range){0};
    view_of(screen)->companion = 0;
}

/* What lies near the cursor, in its span, is no reason to split the view. */
void memory_offer(struct screen *screen, hs_address address, bool is_written, bool *has_cursor)
{
    enum { NEAR_OPERAND = 16, NEAR_WRITE = 256 };
    const struct hs_span *span = hs_span_at(screen->graph, address);
    struct memory_view *view = view_of(screen);
    uint64_t near = is_written ? NEAR_WRITE : NEAR_OPERAND;
    if (!*has_cursor && hs_memory_mapping(&screen->heap->memory, address)) {
        put_cursor(screen, address);
        *has_cursor = true;
    } else if (*has_cursor && !view->companion && span &&
               (address - screen->cursor + near > 2 * near ||
                !hs_range_has(span->range, screen->cursor))) {
        view->companion = address;
        view->companion_is_aside = is_written;
    }
}
