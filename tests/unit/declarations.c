/* The debug information of this very program, held to what the compiler says of the same types. */
#include "dumps/program/declarations.h"
#include "dumps/dump.h"
#include "dumps/program/backtrace.h"
#include "tests/unit/support.h"

enum colour { COLOUR_NONE = -1, COLOUR_GREY = 200, COLOUR_BLACK = 70000 };

static const unsigned sample_line = __LINE__ + 1;
typedef struct sample {
    unsigned char tag : 3, age : 4;
    signed int wide : 19;
    union {
        double number;
        const struct sample *volatile next;
    };
    enum colour colour;
    short grid[3][5];
    struct hs_dump *defined_elsewhere;
    struct never_defined *opaque;
    bool (*visit)(void);
    char rest[];
} sample;

const sample *declared_sample;

static struct hs_program *own_program(struct hs_dump *dump)
{
    hs_dump_init(dump);
    dump->program.is_own = true;
    assert_ok(
        hs_program_open(&dump->program, &dump->heap, &dump->task, (struct hs_program_options){0}));
    return &dump->program;
}

/* The bits that a field takes up in the first word of a struct. */
static uint64_t bits_of(const struct hs_cmember *member)
{
    return ((UINT64_C(1) << member->bit_count) - 1) << (8 * member->offset + member->first_bit);
}

#define BITS_SET_BY(field, ones)                                                                   \
    __extension__({                                                                                \
        sample set;                                                                                \
        uint64_t word;                                                                             \
        memset(&set, 0, sizeof set);                                                               \
        set.field = (ones);                                                                        \
        memcpy(&word, &set, sizeof word);                                                          \
        word;                                                                                      \
    })

TEST(members_lie_where_the_compiler_put_them)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO hs_cmembers members = {0}, choices = {0};
    struct hs_program *program = own_program(&dump);
    struct hs_ctype type;
    assert_ok(hs_ctype_of_variable(program, "declared_sample", &type));
    ck_assert(type.kind == HS_CTYPE_POINTER && type.size == sizeof(void *));
    type = hs_ctype_target(program, &type);
    ck_assert(type.kind == HS_CTYPE_STRUCT && type.size == sizeof(sample));
    ck_assert_str_eq(type.alias, "sample");
    ck_assert_str_eq(basename(type.file), "declarations.c");
    ck_assert_uint_eq(type.line, sample_line);

    assert_ok(hs_ctype_members(program, &type, &members));
    ck_assert_uint_eq(members.count, 10);
    const struct hs_cmember *member = members.items;
    ck_assert_uint_eq(bits_of(&member[0]), BITS_SET_BY(tag, 7));
    ck_assert_uint_eq(bits_of(&member[1]), BITS_SET_BY(age, 15));
    ck_assert_uint_eq(bits_of(&member[2]), BITS_SET_BY(wide, -1));
    ck_assert(member[1].type.kind == HS_CTYPE_UNSIGNED && member[2].type.kind == HS_CTYPE_SIGNED);

    ck_assert(!member[3].name && member[3].offset == offsetof(sample, number));
    assert_ok(hs_ctype_members(program, &member[3].type, &choices));
    ck_assert(choices.count == 2 && choices.items[0].type.kind == HS_CTYPE_FLOAT);
    ck_assert_str_eq(hs_ctype_target(program, &choices.items[1].type).name, "sample");

    struct hs_ctype row = hs_ctype_target(program, &member[5].type);
    ck_assert_str_eq(member[5].name, "grid");
    ck_assert_uint_eq(member[5].offset, offsetof(sample, grid));
    ck_assert(member[5].type.count == 3 && member[5].type.size == sizeof declared_sample->grid);
    ck_assert(row.count == 5 && row.size == sizeof *declared_sample->grid);
    ck_assert_uint_eq(hs_ctype_target(program, &row).size, sizeof(short));

    ck_assert_uint_eq(hs_ctype_target(program, &member[6].type).size, sizeof(struct hs_dump));
    ck_assert(hs_ctype_target(program, &member[7].type).is_opaque);
    struct hs_ctype function = hs_ctype_target(program, &member[8].type);
    ck_assert_int_eq(hs_ctype_target(program, &function).kind, HS_CTYPE_BOOL);
    ck_assert(member[9].offset == offsetof(sample, rest) && !member[9].type.count);
}

TEST(enumerators_keep_their_signs)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO hs_enumerators all = {0};
    struct hs_program *program = own_program(&dump);
    struct hs_ctype type;
    int64_t value;
    assert_ok(hs_ctype_named(program, "enum colour", &type));
    assert_ok(hs_ctype_enumerators(program, &type, &all));
    ck_assert_uint_eq(all.count, 3);
    ck_assert_str_eq(all.items[0].name, "COLOUR_NONE");
    ck_assert(all.items[0].value == COLOUR_NONE && all.items[1].value == COLOUR_GREY);
    assert_ok(hs_enumerator_named(program, "COLOUR_BLACK", &value));
    ck_assert_int_eq(value, COLOUR_BLACK);
    assert_fails(hs_enumerator_named(program, "COLOUR_PINK", &value), "no enumerator");
    assert_fails(hs_ctype_named(program, "union colour", &type), "no type");
}

static __attribute__((noinline)) hs_address call_site(void)
{
    return (hs_address)__builtin_return_address(0) - 1;
}

TEST(an_address_has_its_line)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO hs_frames frames = {0};
    volatile hs_address address = call_site(), line = __LINE__;
    assert_ok(hs_program_locate(own_program(&dump), address, &frames));
    ck_assert_uint_eq(frames.items[0].line, line);
    ck_assert_str_eq(basename(frames.items[0].file), "declarations.c");
}
