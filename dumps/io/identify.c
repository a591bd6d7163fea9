#include "dumps/io/identify.h"

#include <elf.h>

static const char paste[] = "only Linux ELF cores are read, so save the heap from your debugger as "
                            "a raw image or as hex text, and give that";
static const char unpack[] = "take the dump out of it, and give that";
static const char other[] = "give a core, a raw or hex image, a jam, a snapshot or a script";

static const struct signature {
    struct hs_magic magic;
    const char *what, *advice;
} signatures[] = {
    {HS_MAGIC(0, "\xcf\xfa\xed\xfe"), "a Mach-O file, from macOS", paste},
    {HS_MAGIC(0, "\xce\xfa\xed\xfe"), "a Mach-O file, from macOS", paste},
    {HS_MAGIC(0, "\xfe\xed\xfa\xcf"), "a Mach-O file, from macOS", paste},
    {HS_MAGIC(0, "\xfe\xed\xfa\xce"), "a Mach-O file, from macOS", paste},
    {HS_MAGIC(0, "\xca\xfe\xba\xbe"), "a universal Mach-O file or a Java class", other},
    {HS_MAGIC(0, "MDMP"), "a minidump, from Windows or Breakpad", paste},
    {HS_MAGIC(0, "PAGEDU"), "a Windows kernel dump", paste},
    {HS_MAGIC(0, "MZ\x90\x00"), "a Windows executable", other},
    {HS_MAGIC(0, "7z\xbc\xaf\x27\x1c"), "a 7-Zip archive", unpack},
    {HS_MAGIC(0, "JAVA PROFILE"), "a Java heap dump", "open it with a Java heap analyser"},
    {HS_MAGIC(0, "version https://git-lfs"), "a Git LFS pointer",
     "run `git lfs pull` to get the file itself"},
    {HS_MAGIC(0, "SQLite format 3"), "an SQLite database",
     "open it with sqlite3, or give the dump that it was exported from"},
    {HS_MAGIC(0, "%PDF-"), "a PDF document", other},
    {HS_MAGIC(0, "\x89PNG"), "a PNG picture", other},
};

bool hs_has_magic(struct hs_slice bytes, struct hs_magic magic)
{
    return bytes.length >= magic.offset + magic.bytes.length &&
           memcmp(bytes.bytes + magic.offset, magic.bytes.bytes, magic.bytes.length) == 0;
}

bool hs_is_elf(struct hs_slice bytes)
{
    return bytes.length >= SELFMAG && memcmp(bytes.bytes, ELFMAG, SELFMAG) == 0;
}

bool hs_is_core(struct hs_slice bytes)
{
    Elf64_Ehdr header = {0};
    memcpy(&header, bytes.bytes, HS_MIN(bytes.length, sizeof header));
    return hs_is_elf(bytes) &&
           (header.e_type == ET_CORE || header.e_type == __builtin_bswap16(ET_CORE));
}

static struct hs_error *refuse_elf(struct hs_slice bytes, const char *name)
{
    Elf64_Ehdr header = {0};
    memcpy(&header, bytes.bytes, HS_MIN(bytes.length, sizeof header));
    bool big_endian = header.e_ident[EI_DATA] == ELFDATA2MSB;
    unsigned type = big_endian ? __builtin_bswap16(header.e_type) : header.e_type;
    if (type != ET_CORE && type != ET_NONE)
        return hs_bad_input(
            "%s is %s, not a core; give a core of the program (gdb's `gcore` takes one), and the "
            "executable after option 'symbols'",
            name, type == ET_REL ? "an object file" : "an executable or a shared library");
    if (big_endian)
        return hs_bad_input("%s is a big-endian core, and only little-endian ones are read; take "
                            "one on a little-endian machine",
                            name);
    if (bytes.length < sizeof header)
        return hs_bad_input(
            "%s is an ELF file truncated to %s, within its header; take the core again", name,
            hs_counted(bytes.length, "byte").text);
    return NULL;
}

struct hs_error *hs_refuse_foreign(struct hs_slice bytes, const char *name)
{
    if (!bytes.length)
        return hs_bad_input("%s is empty; if it should be a core, check `ulimit -c` and the free "
                            "disk space, and take it again",
                            name);
    if (hs_is_elf(bytes))
        return refuse_elf(bytes, name);
    for (const struct signature *each = signatures; each < signatures + HS_COUNT(signatures);
         each++)
        if (hs_has_magic(bytes, each->magic))
            return hs_bad_input("%s is %s; %s", name, each->what, each->advice);
    return NULL;
}
