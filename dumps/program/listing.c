/* Symbols from the output of `nm`, in any of its three formats. */
#include <ctype.h>

#include "core/base/number.h"
#include "dumps/program/modules.h"

struct entry {
    hs_address address;
    struct hs_slice name, type;
};

typedef HS_VEC(struct entry) entries;

/* Takes what comes before the first `separator`, or else all, off the front of `rest`. */
static struct hs_slice take_until(struct hs_slice *rest, char separator)
{
    const char *end = memchr(rest->bytes, separator, rest->length);
    struct hs_slice taken = {rest->bytes, end ? (size_t)(end - rest->bytes) : rest->length};
    size_t passed = taken.length + (end != NULL);
    *rest = (struct hs_slice){rest->bytes + passed, rest->length - passed};
    return hs_slice_trim(taken);
}

/* [FILE:]ADDRESS [SIZE] TYPE NAME, and after a tab perhaps where it was defined. */
static bool read_bsd(struct hs_slice line, struct entry *out)
{
    struct hs_slice first;
    if (!hs_slice_next_word(&line, &first))
        return false;
    while (memchr(first.bytes, ':', first.length))
        take_until(&first, ':');
    if (first.length < 8 || !hs_parse_digits(first, 16, &out->address) ||
        !hs_slice_next_word(&line, &out->type) ||
        (out->type.length > 1 && !hs_slice_next_word(&line, &out->type)))
        return false;
    line = hs_slice_trim(line);
    out->name = take_until(&line, '\t');
    return true;
}

/* [FILE: ]NAME TYPE ADDRESS [SIZE] */
static bool read_posix(struct hs_slice line, struct entry *out)
{
    struct hs_slice address;
    while (hs_slice_next_word(&line, &out->name) && out->name.bytes[out->name.length - 1] == ':')
        continue;
    return hs_slice_next_word(&line, &out->type) && hs_slice_next_word(&line, &address) &&
           hs_parse_digits(address, 16, &out->address);
}

/* NAME | ADDRESS | TYPE | ... */
static bool read_system_v(struct hs_slice line, struct entry *out)
{
    out->name = take_until(&line, '|');
    bool has_address = hs_parse_digits(take_until(&line, '|'), 16, &out->address);
    out->type = take_until(&line, '|');
    return has_address;
}

static bool read_entry(struct hs_slice line, struct entry *out)
{
    return (read_bsd(line, out) || read_system_v(line, out) || read_posix(line, out)) &&
           out->type.length == 1 && !strchr("aAUN", *out->type.bytes) && out->name.length;
}

static const struct entry *find_entry(const entries *listing, const char *name)
{
    HS_EACH (entry, listing)
        if (hs_slice_is(entry->name, name))
            return entry;
    return NULL;
}

static bool is_of_type(const struct entry *entry, const char *letters)
{
    return strchr(letters, tolower((uint8_t)*entry->type.bytes)) != NULL;
}

/* A symbol may mark the end of a segment, which the linker may have aligned. */
static bool is_in_segment(const struct hs_image *headers, hs_address address, unsigned flags)
{
    HS_EACH (segment, &headers->segments)
        if (segment->p_type == PT_LOAD && (segment->p_flags & flags) == flags &&
            address - segment->p_vaddr <= segment->p_memsz + 16)
            return true;
    return false;
}

/* `nm` lists such a variable as any other, with its offset for an address. */
static bool is_thread_local(const struct hs_image *headers, const struct entry *entry)
{
    const GElf_Phdr *segment = headers ? hs_image_segment(headers, PT_TLS) : NULL;
    return segment && is_of_type(entry, "bd") && entry->address < segment->p_memsz &&
           !is_in_segment(headers, entry->address, PF_W);
}

/* Whether functions and variables fall where the module has them. A few are only markers. */
static bool fits(const struct hs_image *headers, const entries *listing)
{
    const struct entry *listed = find_entry(listing, "_DYNAMIC");
    const GElf_Phdr *dynamic = hs_image_segment(headers, PT_DYNAMIC);
    if (listed && (!dynamic || dynamic->p_vaddr != listed->address))
        return false;
    size_t strays = 0;
    HS_EACH (entry, listing)
        strays += is_of_type(entry, "tbd") && !is_thread_local(headers, entry) &&
                  !is_in_segment(headers, entry->address, is_of_type(entry, "t") ? PF_X : PF_W);
    return strays <= listing->count / 8;
}

/* A small module has the names that it exports in its first page. */
static unsigned count_exports(const struct hs_image *headers, const entries *listing)
{
    enum { MOST = 255 };
    unsigned tried = 0, found = 0;
    HS_EACH (entry, listing)
        if (isupper((uint8_t)*entry->type.bytes) && tried++ < MOST)
            found += memmem(headers->bytes, HS_MIN(headers->size, HS_PAGE), entry->name.bytes,
                            entry->name.length) != NULL;
    return found;
}

/* 0 if the listing cannot be of this module. Each kind of evidence outweighs all that follow. */
static unsigned likelihood(const struct hs_program *program, const struct hs_module *module,
                           const entries *listing, const char *file)
{
    const struct hs_image *headers = hs_module_headers(module);
    bool is_namesake = hs_is_namesake(module->path, file);
    if (headers ? !fits(headers, listing) : !is_namesake)
        return 0;
    unsigned exports = headers ? count_exports(headers, listing) : 0;
    return 1 + (is_namesake ? 2048U : 0) + (module->is_system ? 0 : 1024U) + 2 * exports +
           (module == program->executable);
}

/* Only an executable has a `_start`. It also gets a listing that fits nothing, such as a short one
   that was written by hand, unless that is plainly of a library. */
static struct hs_module *choose_module(struct hs_program *program, const entries *listing,
                                       const char *file)
{
    struct hs_module *best = NULL;
    unsigned most = 0;
    if (find_entry(listing, "_start"))
        return program->executable;
    HS_EACH (module, &program->modules) {
        unsigned score = likelihood(program, module, listing, file);
        best = score > most ? module : best;
        most = HS_MAX(most, score);
    }
    bool is_stale = find_entry(listing, "_DYNAMIC") && hs_module_headers(program->executable);
    return best ? best : is_stale ? NULL : program->executable;
}

/* A position-independent module is listed from 0, and was loaded somewhere else. */
static struct hs_error *find_bias(const struct hs_program *program, const struct hs_module *module,
                                  const entries *listing, hs_address *out)
{
    const struct entry *start = find_entry(listing, "_start");
    hs_address entry = module->is_started ? program->startup.entry
                       : module->dumped   ? module->bias + module->dumped->header.e_entry
                                          : 0;
    if (start && entry) {
        *out = hs_code_address(program, entry) - hs_code_address(program, start->address);
        return *out % HS_PAGE ? hs_bad_input("its _start does not match the entry point of the "
                                             "program that ran; list that very build")
                              : NULL;
    }
    hs_address highest = 0, bias = module->has_bias ? module->bias : module->range.start;
    HS_EACH (each, listing)
        highest = HS_MAX(highest, each->address);
    *out = highest < module->range.start ? bias : 0;
    return NULL;
}

struct hs_error *hs_listing_read(struct hs_program *program, struct hs_symbols *symbols,
                                 struct hs_slice text, const char *file, size_t index)
{
    HS_AUTO entries listing = {0};
    struct entry entry;
    for (struct hs_slice line; hs_slice_next_line(&text, &line);)
        if (read_entry(line, &entry))
            HS_TRY(HS_PUSH(&listing, entry));
    if (!listing.count)
        return hs_bad_input("%s lists no symbols; give the executable, or the output of `nm` on "
                            "one that is not stripped",
                            file);
    struct hs_module *module = choose_module(program, &listing, file);
    if (!module)
        return hs_bad_input("%s does not match the program that ran, or any of its libraries; list "
                            "that very build",
                            file);
    if (module->named > index)
        return NULL;
    hs_address bias = 0;
    HS_TRY(hs_error_within(find_bias(program, module, &listing, &bias), "%s", file));
    HS_EACH (each, &listing) {
        bool is_offset = is_thread_local(hs_module_headers(module), each);
        const char *version = memchr(each->name.bytes, '@', each->name.length);
        struct hs_definition definition = {each->name,
                                           each->address + (is_offset ? 0 : bias),
                                           isupper((uint8_t)*each->type.bytes),
                                           is_of_type(each, "t"),
                                           is_offset,
                                           is_of_type(each, "r")};
        if (version)
            definition.name.length = (size_t)(version - each->name.bytes);
        HS_TRY(hs_module_define(program, module, &definition, symbols));
    }
    module->is_loaded = module->is_used = true;
    return module->listing ? NULL
                           : hs_program_keep_text(program, hs_slice_of(file), &module->listing);
}
