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
static bool disassemble(unsigned machine, struct hs_region code, struct hs_text *out)
{
    void *library = dlopen(LIBRARY(CS_API_MAJOR), RTLD_LAZY | RTLD_NODELETE);
    LOAD(open);
    LOAD(disasm);
    LOAD(close);
    __typeof__(cs_free) *release = library ? dlsym(library, "cs_free") : NULL;
    bool is_x86 = machine == EM_X86_64;
    csh handle;
    size_t count = 0;
    if (open && disasm && release && close &&
        open(is_x86 ? CS_ARCH_X86 : CS_ARCH_ARM64, is_x86 ? CS_MODE_64 : CS_MODE_ARM, &handle) ==
            CS_ERR_OK) {
        cs_insn *found;
        count = disasm(handle, code.bytes, code.size, code.start, 1, &found);
        if (count) {
            hs_text_printf(out, "%s%s%s", found->mnemonic, *found->op_str ? " " : "",
                           found->op_str);
            release(found, count);
        }
        close(&handle);
    }
    if (library)
        dlclose(library);
    return count;
}
#else
static bool disassemble(unsigned machine, struct hs_region code, struct hs_text *out)
{
    return false;
}
#endif

void hs_disassemble(const struct hs_heap *heap, unsigned machine, hs_address address,
                    struct hs_text *out)
{
    uint8_t bytes[LONGEST];
    struct hs_region code = {address, hs_memory_saved(&heap->memory, address, sizeof bytes), bytes};
    hs_read(&heap->memory, address, code.size, bytes);
    if (disassemble(machine, code, out))
        return;
    for (size_t i = 0; i < HS_MIN(code.size, BYTES_SHOWN); i++)
        hs_text_printf(out, "%s%02x", i ? " " : "", bytes[i]);
}
