#include "dumps/library/record.h"

#include "core/base/number.h"

struct hs_record {
    char *key;
    uint64_t number;
    struct hs_text text;
    bool is_text;
    HS_VEC(struct hs_record) parts;
};

/* HS_DEEPEST_RECORD bounds the recursion. */
static void record_deinit(struct hs_record *record)
{
    HS_EACH (part, &record->parts)
        record_deinit(part);
    free(record->parts.items);
    free(record->key);
    hs_text_deinit(&record->text);
}

void hs_record_destroy(struct hs_record *record)
{
    if (record)
        record_deinit(record);
    free(record);
}

/* An open part is the last of its parent's, so it does not move while it is open. */
static struct hs_error *add(struct hs_recorder *recorder, const struct hs_fact *fact)
{
    struct hs_record *parent = recorder->open[recorder->depth - 1];
    HS_TRY(HS_PUSH(&parent->parts, (struct hs_record){.number = fact->number,
                                                      .is_text = fact->type == HS_FACT_TEXT}));
    struct hs_record *part = &HS_LAST(&parent->parts);
    if (fact->key && !(part->key = strdup(fact->key)))
        return hs_no_memory();
    if (fact->type == HS_FACT_LIST || fact->type == HS_FACT_RECORD) {
        assert(recorder->depth < HS_DEEPEST_RECORD);
        recorder->open[recorder->depth++] = part;
    }
    if (fact->text.length)
        hs_text_append(&part->text, fact->text.bytes, fact->text.length);
    return hs_text_status(&part->text);
}

static void put(struct hs_facts *facts, const struct hs_fact *fact)
{
    struct hs_recorder *recorder = (struct hs_recorder *)facts;
    if (recorder->error || fact->type == HS_FACT_NOTHING)
        return;
    assert(recorder->depth > (fact->type == HS_FACT_CLOSE));
    if (fact->type == HS_FACT_CLOSE)
        recorder->depth--;
    else
        recorder->error = add(recorder, fact);
}

struct hs_facts *hs_recorder_init(struct hs_recorder *recorder)
{
    struct hs_record *whole = calloc(1, sizeof *whole);
    *recorder = (struct hs_recorder){{put}, {whole}, 1, whole ? NULL : hs_no_memory()};
    return &recorder->facts;
}

struct hs_error *hs_recorder_finish(struct hs_recorder *recorder, struct hs_error *error,
                                    struct hs_record **out)
{
    if (error)
        hs_error_ignore(recorder->error, "the record is not wanted");
    else
        error = recorder->error;
    *out = error ? NULL : recorder->open[0];
    if (error)
        hs_record_destroy(recorder->open[0]);
    return error;
}

size_t hs_record_count(const struct hs_record *record)
{
    return !record ? 0 : record->is_text ? record->text.length : record->parts.count;
}

const struct hs_record *hs_record_at(const struct hs_record *record, size_t index)
{
    return record && index < record->parts.count ? &record->parts.items[index] : NULL;
}

const struct hs_record *hs_record_get(const struct hs_record *record, const char *key)
{
    if (!record || !key)
        return record;
    HS_EACH (part, &record->parts)
        if (part->key && strcmp(part->key, key) == 0)
            return part;
    return NULL;
}

const char *hs_record_key(const struct hs_record *part)
{
    return part ? part->key : NULL;
}

/* JSON has as text the integers that may pass 2^53. Those are in decimal, or in hex behind 0x. */
static uint64_t spelled_number(const struct hs_text *text)
{
    struct hs_slice digits = hs_text_slice(text);
    bool is_negative = hs_slice_take(&digits, "-");
    unsigned base = hs_slice_take(&digits, "0x") ? 16 : 10;
    uint64_t number;
    return !hs_parse_digits(digits, base, &number) ? 0 : is_negative ? -number : number;
}

uint64_t hs_record_number(const struct hs_record *record, const char *key)
{
    record = hs_record_get(record, key);
    return !record ? 0 : record->is_text ? spelled_number(&record->text) : record->number;
}

const char *hs_record_text(const struct hs_record *record, const char *key)
{
    record = hs_record_get(record, key);
    return record && record->is_text ? hs_text_string(&record->text) : NULL;
}
