#include "core/cpu/disassembly.h"

#include <dlfcn.h>
#include <elf.h>

enum { LONGEST = 15, BYTES_SHOWN = 4 };

#ifdef HAVE_CAPSTONE
#include <capstone/capstone.h>

#define TEXT_OF(number) #number
#define LIBRARY(major) "libcapstone.so." TEXT_OF(major)
#define LOAD(name) __typeof__(cs_##name) *name = library ? dlsym(library, "cs_" #name) : NULL

/* As the emulator is, the library is loaded only when it is needed. */
static size_t disassemble(unsigned machine, struct hs_region code, struct hs_text *out)
{
    void *library = dlopen(LIBRARY(CS_API_MAJOR), RTLD_LAZY | RTLD_NODELETE);
    LOAD(open);
    LOAD(disasm);
    LOAD(close);
    __typeof__(cs_free) *release = library ? dlsym(library, "cs_free") : NULL;
    bool is_x86 = machine == EM_X86_64;
    csh handle;
    size_t length = 0;
    if (open && disasm && release && close &&
        open(is_x86 ? CS_ARCH_X86 : CS_ARCH_ARM64, is_x86 ? CS_MODE_64 : CS_MODE_ARM, &handle) ==
            CS_ERR_OK) {
        cs_insn *found;
        size_t count = disasm(handle, code.bytes, code.size, code.start, 1, &found);
        if (count) {
            hs_text_printf(out, "%s%s%s", found->mnemonic, *found->op_str ? " " : "",
                           found->op_str);
            length = found->size;
            release(found, count);
        }
        close(&handle);
    }
    if (library)
        dlclose(library);
    return length;
}
#else
static size_t disassemble(unsigned machine, struct hs_region code, struct hs_text *out)
{
    return 0;
}
#endif

size_t hs_disassemble(const struct hs_heap *heap, unsigned machine, hs_address address,
                      struct hs_text *out)
{
    uint8_t bytes[LONGEST];
    struct hs_region code = {address, hs_memory_saved(&heap->memory, address, sizeof bytes), bytes};
    hs_read(&heap->memory, address, code.size, bytes);
    size_t length = disassemble(machine, code, out);
    for (size_t i = 0; !length && i < HS_MIN(code.size, BYTES_SHOWN); i++)
        hs_text_printf(out, "%s%02x", i ? " " : "", bytes[i]);
    return length;
}

size_t hs_instruction_length(unsigned machine, struct hs_region code)
{
    HS_AUTO_TEXT struct hs_text unused = {0};
    return disassemble(machine, code, &unused);
}

/* That of an x86 call without its prefixes, or 0 if these bytes start none. */
static size_t call_length(const uint8_t *code)
{
    enum { DIRECT = 0xe8, INDIRECT = 0xff, CALL = 2, HAS_INDEX = 4, NO_BASE = 5, IN_REGISTER = 3 };
    unsigned mode = code[1] >> 6, operation = code[1] >> 3 & 7, base = code[1] & 7;
    if (code[0] != INDIRECT || operation != CALL)
        return code[0] == DIRECT ? 5 : 0;
    if (mode == IN_REGISTER)
        return 2;
    bool has_index = base == HAS_INDEX, has_base = (has_index ? code[2] & 7 : base) != NO_BASE;
    return 2U + has_index + (mode == 1 ? 1 : mode == 2 || !has_base ? 4 : 0);
}

hs_address hs_call_before(const struct hs_heap *heap, unsigned machine, hs_address address)
{
    enum { BEFORE = 8, HIGH_REGISTER = 0x41 };
    static const uint8_t likeliest_first[] = {5, 6, 2, 3, 4, 7};
    uint8_t bytes[BEFORE + 1] = {0};
    if (machine != EM_X86_64)
        return address - 4;
    hs_read(&heap->memory, address - BEFORE, BEFORE, bytes);
    for (size_t i = 0; i < HS_COUNT(likeliest_first); i++) {
        size_t length = likeliest_first[i];
        const uint8_t *code = bytes + BEFORE - length;
        if (call_length(code) == length)
            return address - length - (length < 5 && code[-1] == HIGH_REGISTER);
    }
    return address - 1;
}
