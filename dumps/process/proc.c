#include "dumps/process/proc.h"

#include <elf.h>
#include <fcntl.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <unistd.h>

#ifdef __aarch64__
enum { OWN_MACHINE = EM_AARCH64 };
#else
enum { OWN_MACHINE = EM_X86_64 };
#endif

bool hs_proc_read(const char *path, struct hs_text *out)
{
    HS_AUTO_CLOSE int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    char block[HS_PAGE];
    ssize_t count = -1;
    while (descriptor >= 0 && (count = read(descriptor, block, sizeof block)) > 0)
        hs_text_append(out, block, (size_t)count);
    return count == 0;
}

/* What follows "KEY:" in the text of /proc/PID/status, or else `otherwise`. */
static const char *value_of(const struct hs_text *status, const char *key, const char *otherwise)
{
    const char *line = strstr(hs_text_string(status), hs_label("\n%s:\t", key).text);
    return line ? strchr(line, '\t') + 1 : otherwise;
}

struct hs_standing hs_standing_of(pid_t id)
{
    HS_AUTO_TEXT struct hs_text status = {0};
    hs_proc_read(hs_label("/proc/%d/status", id).text, &status);
    return (struct hs_standing){*value_of(&status, "State", "X"),
                                strtol(value_of(&status, "TracerPid", ""), NULL, 10),
                                strtoull(value_of(&status, "SigCgt", ""), NULL, 16) |
                                    strtoull(value_of(&status, "SigIgn", ""), NULL, 16),
                                strtoull(value_of(&status, "SigPnd", ""), NULL, 16) |
                                    strtoull(value_of(&status, "ShdPnd", ""), NULL, 16)};
}

struct hs_error *hs_process_refused(pid_t pid, int cause)
{
    struct hs_standing standing = hs_standing_of(pid);
    HS_AUTO_TEXT struct hs_text scope = {0};
    hs_proc_read("/proc/sys/kernel/yama/ptrace_scope", &scope);
    if (standing.state == 'X')
        return hs_bad_input("there is no process %d; look its id up with `pgrep`", pid);
    if (standing.state == 'Z')
        return hs_bad_input("process %d has exited, and its memory is gone; look for a core of it",
                            pid);
    if (pid == getpid())
        return hs_bad_input("process %d is this very program; give the id of another", pid);
    if (standing.tracer && standing.state != 't')
        return hs_bad_input("process %d is running under a debugger or tracer (process %ld); "
                            "interrupt it there, or detach that",
                            pid, standing.tracer);
    return hs_bad_input("the kernel does not let us read process %d: %s. It must be yours%s; run "
                        "as root (in a container, with CAP_SYS_PTRACE), or take a core of it",
                        pid, strerror(cause),
                        scope.length && *scope.bytes != '0'
                            ? ", and kernel.yama.ptrace_scope allows not even that"
                            : " and dumpable");
}

struct hs_machine_type hs_machine_type_of(pid_t id)
{
    HS_AUTO_CLOSE int file = open(hs_label("/proc/%d/exe", id).text, O_RDONLY | O_CLOEXEC);
    Elf64_Ehdr header;
    if (read(file, &header, sizeof header) != sizeof header)
        header = (Elf64_Ehdr){.e_machine = OWN_MACHINE};
    return (struct hs_machine_type){header.e_machine,
                                    header.e_ident[EI_CLASS] == ELFCLASS32 ? 4 : 8};
}

struct hs_slice hs_fetch_register_set(pid_t id, unsigned type, struct hs_register_room *room)
{
    struct iovec set = {room, sizeof *room};
    bool is_fetched = ptrace(PTRACE_GETREGSET, id, (long)type, &set) == 0;
    return (struct hs_slice){(const char *)room, is_fetched ? set.iov_len : 0};
}

bool hs_fetch_thread(pid_t id, const struct hs_processor *processor, struct hs_stopped_thread *out)
{
    struct hs_register_room room = {{0}};
    *out = (struct hs_stopped_thread){id};
    if (!processor ||
        !hs_thread_read_registers(out, processor, hs_fetch_register_set(id, NT_PRSTATUS, &room)))
        return false;
    if (processor->thread_note)
        hs_thread_read_pointer(out, processor,
                               hs_fetch_register_set(id, processor->thread_note, &room));
    hs_thread_read_vectors(out, hs_fetch_register_set(id, NT_PRFPREG, &room));
    return true;
}
