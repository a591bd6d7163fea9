#include "core/base/number.h"
#include "core/heap/names.h"
#include "core/layout/types.h"
#include "core/runtimes/runtimes.h"
#include "dumps/descriptions/description.h"
#include "dumps/io/base64.h"
#include "dumps/json/reader.h"
#include "dumps/snapshot/snapshot.h"

struct member {
    struct hs_slice key, value;
};

struct reader {
    struct hs_machine *machine;
    struct hs_heap *heap;
    struct hs_splitter splitter; /* to copy, for its document */
    HS_VEC(struct member) members;
    struct hs_strings built_in; /* the names of the types that were so for the writer */
    hs_ranges regions;
    hs_words *list;  /* being filled */
    size_t position; /* of the item in its array */
    struct hs_text scratch;
};

typedef struct hs_error *item_reader(struct reader *reader, const cJSON *item);

static struct hs_error *damaged(const char *what, const char *key)
{
    return hs_bad_input("expected %s for \"%s\"; the snapshot has been damaged, so export it again",
                        what, key);
}

static struct hs_slice member(const struct reader *reader, const char *key)
{
    HS_EACH (each, &reader->members)
        if (hs_slice_is(each->key, key))
            return each->value;
    return (struct hs_slice){0};
}

/* A missing member is NULL. */
static struct hs_error *parse_member(const struct reader *reader, const char *key, cJSON **out)
{
    struct hs_slice value = member(reader, key);
    return value.bytes ? hs_split_parse(&reader->splitter, value, out) : NULL;
}

static struct hs_error *as_word(const cJSON *json, const char *key, uint64_t *out)
{
    double number = cJSON_GetNumberValue(json);
    if (number >= 0 && number <= 0x1p53 && (double)(*out = (uint64_t)number) == number)
        return NULL;
    const char *text = cJSON_GetStringValue(json);
    if (!text)
        return damaged("a whole number", key);
    return hs_error_within(hs_parse_word(hs_slice_of(text), out), "\"%s\"", key);
}

static struct hs_error *get_word(const cJSON *record, const char *key, uint64_t *out)
{
    return as_word(cJSON_GetObjectItemCaseSensitive(record, key), key, out);
}

static bool get_flag(const cJSON *record, const char *key)
{
    return cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(record, key));
}

static const char *find_string(const cJSON *record, const char *key)
{
    return cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(record, key));
}

/* The bytes last until the next call. */
static struct hs_error *get_base64(struct reader *reader, const cJSON *record, const char *key,
                                   struct hs_slice *out)
{
    const char *encoded = find_string(record, key);
    hs_text_truncate(&reader->scratch, 0);
    if (!encoded || !hs_base64_decode(hs_slice_of(encoded), &reader->scratch))
        return damaged("base64", key);
    *out = hs_text_slice(&reader->scratch);
    return hs_text_status(&reader->scratch);
}

static struct hs_error *get_text(struct reader *reader, const cJSON *record, const char *key,
                                 struct hs_slice *out)
{
    struct hs_label exact = hs_label("%s_base64", key);
    if (find_string(record, exact.text))
        return get_base64(reader, record, exact.text, out);
    if (!find_string(record, key))
        return damaged("a string", key);
    *out = hs_slice_of(find_string(record, key));
    return NULL;
}

static struct hs_error *get_value(struct reader *reader, const cJSON *record, struct hs_value *out)
{
    const char *type = reader->heap->types ? find_string(record, "type") : NULL;
    HS_TRY(get_word(record, "word", &out->word));
    return type ? hs_types_parse(reader->heap->types, hs_slice_of(type), &out->type) : NULL;
}

static struct hs_error *get_range(const cJSON *record, struct hs_range *out)
{
    HS_TRY(get_word(record, "address", &out->start));
    HS_TRY(get_word(record, "size", &out->end));
    return __builtin_add_overflow(out->start, out->end, &out->end)
               ? damaged("a smaller number", "size")
               : NULL;
}

static struct hs_error *read_array(struct reader *reader, struct hs_slice array, const char *key,
                                   item_reader *read)
{
    struct hs_splitter items = reader->splitter;
    if (!array.bytes || *array.bytes != '[')
        return hs_error_within(damaged("an array", key), "%s", items.file);
    HS_TRY(hs_split_begin(&items, array, '['));
    for (reader->position = 0;; reader->position++) {
        HS_AUTO_JSON cJSON *item = NULL;
        struct hs_slice text;
        HS_TRY(hs_split_next(&items, NULL, &text));
        if (!text.bytes)
            return NULL;
        HS_TRY(hs_split_parse(&items, text, &item));
        HS_TRY(
            hs_error_within(read(reader, item), "%s: %s[%zu]", items.file, key, reader->position));
    }
}

static struct hs_error *read_each(struct reader *reader, const char *key, item_reader *read)
{
    return read_array(reader, member(reader, key), key, read);
}

/* For a member that the first release did not write. */
static struct hs_error *read_any(struct reader *reader, const char *key, item_reader *read)
{
    return member(reader, key).bytes ? read_each(reader, key, read) : NULL;
}

static struct hs_error *read_mapping(struct reader *reader, const cJSON *item)
{
    struct hs_range range = {0};
    HS_TRY(get_range(item, &range));
    return hs_memory_add_mapping(
        &reader->heap->memory, range.start, hs_range_size(range),
        hs_access_of(get_flag(item, "writable"), get_flag(item, "executable")));
}

static struct hs_error *read_region(struct reader *reader, const cJSON *item)
{
    struct hs_range range = {0};
    HS_TRY(get_range(item, &range));
    return HS_PUSH(&reader->regions, range);
}

/* By now `regions` collects what has been filled; the rest is blank. */
static struct hs_error *read_bytes(struct reader *reader, const cJSON *item)
{
    hs_address address = 0;
    struct hs_slice bytes = {"", 0};
    HS_TRY(get_word(item, "address", &address));
    HS_TRY(get_base64(reader, item, "base64", &bytes));
    uint8_t *place = hs_memory_at(&reader->heap->memory, address, bytes.length);
    if (!place)
        return damaged("a place within \"regions\"", "address");
    memcpy(place, bytes.bytes, bytes.length);
    return HS_PUSH(&reader->regions, (struct hs_range){address, address + bytes.length});
}

static struct hs_error *read_memory(struct reader *reader)
{
    struct hs_memory *memory = &reader->heap->memory;
    HS_TRY(read_each(reader, "mappings", read_mapping));
    HS_TRY(read_each(reader, "regions", read_region));
    hs_ranges_merge(&reader->regions);
    HS_TRY(hs_error_within(hs_memory_add_zeros(memory, &reader->regions), "%s",
                           reader->splitter.file));
    reader->regions.count = 0;
    HS_TRY(read_each(reader, "memory", read_bytes));

    hs_ranges_merge(&reader->regions);
    HS_EACH (region, &memory->regions)
        HS_TRY(hs_ranges_add_outside(&memory->blanks,
                                     (struct hs_range){region->start, region->start + region->size},
                                     &reader->regions));
    return NULL;
}

static struct hs_error *read_symbol(struct reader *reader, const cJSON *item)
{
    hs_address address = 0;
    struct hs_slice name = {0};
    HS_TRY(get_word(item, "address", &address));
    HS_TRY(get_text(reader, item, "name", &name));
    return hs_symbols_add(&reader->heap->symbols, name,
                          (struct hs_symbol){address, HS_GLOBAL, get_flag(item, "function")});
}

static struct hs_error *read_built_in_type(struct reader *reader, const cJSON *item)
{
    if (!cJSON_IsString(item))
        return damaged("names", "built_in_types");
    return hs_strings_intern(&reader->built_in, hs_slice_of(item->valuestring), &(uint32_t){0});
}

/* A name that has since been built in keeps the meaning that it had for the writer. */
static struct hs_error *read_type(struct reader *reader, const cJSON *item)
{
    struct hs_types *types = reader->heap->types;
    struct hs_slice name = hs_slice_of(cJSON_IsString(item) ? item->valuestring : "");
    uint32_t id = 0;
    if (hs_types_is_later_primitive(types, name) &&
        hs_strings_find(&reader->built_in, name) == UINT32_MAX)
        HS_TRY(hs_types_compose(types, HS_FORM_NAMED, name, NULL, 0, &id));
    else if (reader->position && name.length)
        HS_TRY(hs_types_parse(types, name, &id));
    return id == reader->position ? NULL : damaged("each type once, its parts before it,", "types");
}

static struct hs_error *read_declaration(struct reader *reader, const cJSON *item)
{
    struct hs_slice source = {0};
    HS_TRY(get_text(reader, item, "source", &source));
    struct hs_scanner scanner = hs_scanner_of(source, "source", 1);
    return hs_types_declare(reader->heap->types, &scanner);
}

static struct hs_error *read_name(struct reader *reader, const cJSON *item)
{
    struct hs_slice name = {0};
    struct hs_value value = {0};
    struct hs_binding *binding = NULL;
    uint32_t number = 0;
    HS_TRY(get_text(reader, item, "name", &name));
    HS_TRY(hs_strings_append(&reader->heap->names, name, &number));
    if (!find_string(item, "word"))
        return NULL;
    HS_TRY(get_value(reader, item, &value));
    HS_TRY(hs_name_bind(reader->heap, number, value, &binding));
    binding->status = get_flag(item, "stale") ? HS_STALE : HS_BOUND;
    HS_TRY(get_word(item, "references", &binding->owned));
    return get_word(item, "slot", &binding->slot);
}

static struct hs_error *read_list_item(struct reader *reader, const cJSON *item)
{
    uint64_t word = 0;
    HS_TRY(as_word(item, "the item", &word));
    return HS_PUSH(reader->list, word);
}

static bool find_position(const char *const *names, struct hs_slice name, unsigned *out)
{
    for (*out = 0; names[*out]; ++*out)
        if (hs_slice_is(name, names[*out]))
            return true;
    return false;
}

/*
 * A list or a register that the snapshot lacks is empty or 0, and one that we lack is passed over:
 * it may be from an earlier or a later release.
 */
static struct hs_error *read_lists(struct reader *reader)
{
    const char *const *names = reader->heap->runtime->sim->lists;
    struct hs_splitter lists = reader->splitter;
    if (!member(reader, "lists").bytes)
        return hs_error_within(damaged("an object", "lists"), "%s", lists.file);
    HS_TRY(hs_split_begin(&lists, member(reader, "lists"), '{'));
    for (struct hs_slice key, array;;) {
        unsigned position;
        HS_TRY(hs_split_next(&lists, &key, &array));
        if (!array.bytes)
            return NULL;
        if (!find_position(names, key, &position))
            continue;
        reader->list = &reader->heap->state.lists[position];
        HS_TRY(read_array(reader, array, names[position], read_list_item));
    }
}

static struct hs_error *read_statement(struct reader *reader, const cJSON *statement)
{
    uint64_t awaited = 0;
    HS_TRY(get_word(statement, "step", &reader->machine->at.step));
    HS_TRY(get_word(statement, "awaited", &awaited));
    if (awaited > reader->heap->names.all.count || reader->machine->at.step > INT64_MAX)
        return damaged("smaller numbers", "statement");
    reader->heap->state.awaited = (uint32_t)awaited;
    return get_value(reader, statement, &reader->heap->state.result);
}

/* It has the members of a step in a trace. */
static struct hs_error *read_failure(struct reader *reader, const cJSON *failure)
{
    struct hs_machine *machine = reader->machine;
    struct hs_slice sentence = {0};
    const cJSON *each;
    uint64_t step = 0;
    HS_TRY(get_word(failure, "step", &step));
    HS_TRY(get_text(reader, failure, "text", &sentence));
    if (!find_string(failure, "event") || step > INT64_MAX)
        return damaged("an event and its step", "failure");
    HS_TRY(hs_machine_recall_failure(machine, step, find_string(failure, "event"), sentence));
    cJSON_ArrayForEach (each, failure) {
        const char *text = cJSON_GetStringValue(each);
        bool is_hex = text && strncmp(text, "0x", 2) == 0;
        enum hs_fact_type type = !is_hex                     ? HS_FACT_NUMBER
                                 : text[2] == '0' && text[3] ? HS_FACT_WORD
                                                             : HS_FACT_ADDRESS;
        uint64_t operand = 0;
        /* A member that is no number is the event's name, its sentence, or from a later release. */
        bool is_number;
        HS_TRY(hs_attempt(as_word(each, "", &operand), &is_number));
        if (is_number && strcmp(each->string, "step") != 0)
            HS_TRY(hs_machine_recall_operand(machine, each->string, type, operand));
    }
    return NULL;
}

static struct hs_error *read_warning(struct reader *reader, const cJSON *item)
{
    if (!cJSON_IsString(item))
        return damaged("strings", "warnings");
    hs_warn_about(reader->machine->task, "when this snapshot was made: ", "", "%s",
                  item->valuestring);
    return NULL;
}

static struct hs_error *read_state(struct reader *reader, const cJSON *state)
{
    struct hs_heap *heap = reader->heap;
    struct hs_slice text = {0};
    HS_TRY(get_text(reader, state, "found_by", &text));
    heap->found_by = hs_label("%.*s", HS_SLICE(text));
    heap->is_partial = get_flag(state, "loose");
    heap->memory.is_cut = get_flag(state, "cut");
    heap->is_mid_call = get_flag(state, "mid_call");
    if (heap->is_mid_call)
        hs_advise(reader->machine->task, "this snapshot was taken while the program's own code was "
                                         "running; it holds no code, and so cannot carry on");
    if (find_string(state, "ignored_bits"))
        HS_TRY(get_word(state, "ignored_bits", &heap->memory.ignored_bits));
    heap->guesses_roots = get_flag(state, "guesses_roots");
    HS_TRY(get_word(state, "scratch", &heap->scratch));
    HS_TRY(get_text(reader, state, "phase", &text));
    if (!find_position(heap->runtime->sim->phases, text, &heap->state.phase))
        return damaged("a phase of this runtime", "phase");

    const cJSON *registers = cJSON_GetObjectItemCaseSensitive(state, "registers"), *each;
    if (!cJSON_IsObject(registers))
        return damaged("an object", "registers");
    cJSON_ArrayForEach (each, registers) {
        unsigned position;
        if (find_position(heap->runtime->sim->registers, hs_slice_of(each->string), &position))
            HS_TRY(as_word(each, each->string, &heap->state.registers[position]));
    }
    const cJSON *failure = cJSON_GetObjectItemCaseSensitive(state, "failure");
    if (failure)
        HS_TRY(read_failure(reader, failure));
    const cJSON *statement = cJSON_GetObjectItemCaseSensitive(state, "statement");
    return statement ? read_statement(reader, statement) : NULL;
}

static struct hs_error *read_runtime(struct reader *reader)
{
    const char *file = reader->splitter.file;
    HS_AUTO_JSON cJSON *runtime = NULL, *dialect = NULL, *description = NULL;
    HS_TRY(parse_member(reader, "runtime", &runtime));
    HS_TRY(parse_member(reader, "dialect", &dialect));
    HS_TRY(parse_member(reader, "description", &description));
    if (!cJSON_IsString(runtime) || !cJSON_IsString(dialect))
        return hs_error_within(damaged("a string", cJSON_IsString(runtime) ? "dialect" : "runtime"),
                               "%s", file);

    struct hs_choice choice = {0};
    struct hs_label title =
        hs_label("%s:%s", cJSON_GetStringValue(runtime), cJSON_GetStringValue(dialect));
    HS_TRY(hs_error_within(cJSON_IsString(description)
                               ? hs_description_load(hs_slice_of(cJSON_GetStringValue(description)),
                                                     "description", &choice.runtime)
                               : hs_choose_runtime(hs_slice_of(title.text), NULL, &choice),
                           "%s", file));
    return hs_heap_set_runtime(reader->heap, choice.runtime,
                               choice.dialect ? choice.dialect : choice.runtime->dialects);
}

static struct hs_error *check_version(const struct reader *reader)
{
    const char *file = reader->splitter.file;
    HS_AUTO_JSON cJSON *format = NULL, *version = NULL;
    uint64_t number = 0;
    HS_TRY(parse_member(reader, "format", &format));
    if (!cJSON_IsString(format) || strcmp(cJSON_GetStringValue(format), HS_SNAPSHOT_FORMAT) != 0)
        return hs_bad_input(
            "%s is JSON but no Heapscope snapshot, whose \"format\" is \"" HS_SNAPSHOT_FORMAT
            "\"; %s",
            file,
            member(reader, "snapshot").bytes
                ? "open a .heapsnapshot in Chrome DevTools"
                : "give a runtime's description after option 'runtime', and a dump here");
    HS_TRY(parse_member(reader, "version", &version));
    HS_TRY(hs_error_within(as_word(version, "version", &number), "%s", file));
    if (number > HS_SNAPSHOT_VERSION)
        return hs_bad_input(
            "%s is a snapshot of version %" PRIu64
            ", newer than this Heapscope, which reads version %d; upgrade Heapscope",
            file, number, HS_SNAPSHOT_VERSION);
    return number ? NULL : hs_error_within(damaged("at least 1", "version"), "%s", file);
}

/* The members may come in any order, so all are found before any is read. */
static struct hs_error *find_members(struct reader *reader)
{
    struct hs_splitter top = reader->splitter;
    HS_TRY(hs_split_begin(&top, top.document, '{'));
    for (struct member found;;) {
        HS_TRY(hs_split_next(&top, &found.key, &found.value));
        if (!found.value.bytes)
            return NULL;
        HS_TRY(HS_PUSH(&reader->members, found));
    }
}

static struct hs_error *read_snapshot(struct reader *reader)
{
    HS_AUTO_JSON cJSON *state = NULL;
    HS_TRY(find_members(reader));
    HS_TRY(check_version(reader));
    HS_TRY(read_runtime(reader));
    HS_TRY(read_memory(reader));
    HS_TRY(read_each(reader, "symbols", read_symbol));
    if (reader->heap->types) {
        HS_TRY(read_any(reader, "built_in_types", read_built_in_type));
        HS_TRY(read_each(reader, "types", read_type));
        HS_TRY(read_each(reader, "declarations", read_declaration));
    }
    HS_TRY(read_each(reader, "names", read_name));
    HS_TRY(read_lists(reader));
    HS_TRY(read_any(reader, "warnings", read_warning));
    HS_TRY(parse_member(reader, "state", &state));
    return hs_error_within(read_state(reader, state), "%s: state", reader->splitter.file);
}

struct hs_error *hs_snapshot_read(const struct hs_file *file, struct hs_slice text,
                                  struct hs_machine *machine)
{
    struct reader reader = {machine,
                            machine->heap,
                            {text, text.bytes != file->converted.bytes, file->name, machine->task}};
    struct hs_error *error = read_snapshot(&reader);
    free(reader.members.items);
    hs_strings_deinit(&reader.built_in);
    free(reader.regions.items);
    hs_text_deinit(&reader.scratch);
    hs_heap_changed(machine->heap);
    return error;
}
