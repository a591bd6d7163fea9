/* The pane of the word under the cursor: its bits, and what each belongs to. */
#include "core/analysis/place.h"
#include "inspector/tui/screen.h"

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    return hs_label("Word at " HS_ADDRESS, screen->cursor);
}

static enum style style_of(const struct hs_ruler *ruler, char owner)
{
    const char *letter = memchr(ruler->letters, owner, HS_MOST_BITS);
    if (!letter)
        return owner == HS_RULER_TAG ? STYLE_FORWARD : STYLE_FAINT;
    return (letter - ruler->letters) % 2 ? STYLE_PLAIN : STYLE_POINTER;
}

static void draw_ruler(struct area area, const struct hs_ruler *ruler)
{
    struct pen bits = pen_at(area, 0), owners = pen_at(area, 1);
    bool spaced = (int)strlen(ruler->bits) <= area.width;
    for (size_t i = 0; ruler->bits[i]; i++) {
        if (!spaced && ruler->bits[i] == ' ')
            continue;
        pen_printf(&bits, style_of(ruler, ruler->owners[i]), "%c", ruler->bits[i]);
        pen_printf(&owners, style_of(ruler, ruler->owners[i]), "%c", ruler->owners[i]);
    }
}

static void draw_legend(struct pen pen, const struct hs_word_table *table,
                        const struct hs_ruler *ruler, uint64_t word)
{
    const struct hs_word_kind *kind = hs_word_classify(table, word);
    pen_printf(&pen, kind ? STYLE_FORWARD : STYLE_GRAVE, "%s%s", kind && kind->mask ? "^ " : "",
               hs_word_kind_name(table, word));
    if (!kind)
        return;
    HS_EACH_BITS (field, kind) {
        HS_AUTO_TEXT struct hs_text value = {0};
        char letter = ruler->letters[field - kind->fields];
        hs_bits_format(field, word, &value);
        pen_printf(&pen, letter ? style_of(ruler, letter) : STYLE_FAINT, "   %s%s %s",
                   letter ? hs_label("%c: ", letter).text : "", field->name,
                   hs_text_string(&value));
    }
}

static void draw(struct screen *screen, struct pane *pane)
{
    const struct hs_heap *heap = screen->heap;
    struct hs_place place = hs_locate(screen->graph, screen->cursor);
    const struct hs_word_table *table =
        place.kind == HS_PLACE_FREE && !place.word ? NULL : hs_place_table(heap, &place);
    struct area area = {pane->area.y, pane->area.x + 1, pane->area.height, pane->area.width - 2};
    bool has_bits = place.kind != HS_PLACE_NOT_SAVED && place.kind != HS_PLACE_UNMAPPED;
    if (table) {
        struct hs_ruler ruler = hs_word_ruler(table, place.word);
        draw_ruler(area, &ruler);
        draw_legend(pen_at(area, 2), table, &ruler, place.word);
    } else if (has_bits) {
        struct pen pen = pen_at(area, 0);
        const struct hs_word_table plain = {.bits = 8 * (unsigned)hs_range_size(place.range)};
        pen_put(&pen, STYLE_PLAIN, hs_word_ruler(&plain, place.word).bits);
    }
    area.y += table ? 3 : has_bits;
    area.height -= table ? 3 : has_bits;
    HS_AUTO_TEXT struct hs_text text = {0}, meaning = {0};
    hs_place_describe(heap, &place, screen->cursor, &text);
    hs_place_meaning(heap, &place, (size_t)HS_MAX(area.width, 1), &meaning);
    int used = pen_wrap(area, STYLE_PLAIN, hs_text_string(&text));
    pen_wrap((struct area){area.y + used, area.x, area.height - used, area.width}, STYLE_POINTER,
             hs_text_string(&meaning));
}

const struct pane_ops word_pane = {title, .draw = draw};
