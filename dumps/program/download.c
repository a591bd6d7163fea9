/*
 * Asking the debuginfod servers that the user has named. The client library brings libcurl with it,
 * which takes longer to load than most commands take to run, so it is loaded only for this.
 */
#include <dlfcn.h>
#include <unistd.h>

#include "dumps/program/modules.h"

char *hs_download(struct hs_slice build_id, bool is_debug_file)
{
    const char *servers = getenv("DEBUGINFOD_URLS");
    void *library = servers && *servers && build_id.length
                        ? dlopen("libdebuginfod.so.1", RTLD_LAZY | RTLD_NODELETE)
                        : NULL;
    if (!library)
        return NULL;
    void *(*begin)(void) = dlsym(library, "debuginfod_begin");
    void (*end)(void *) = dlsym(library, "debuginfod_end");
    int (*find)(void *, const void *, int, char **) =
        dlsym(library, is_debug_file ? "debuginfod_find_debuginfo" : "debuginfod_find_executable");
    void *client = begin && end && find ? begin() : NULL;
    char *path = NULL;
    if (client) {
        HS_AUTO_CLOSE int file = find(client, build_id.bytes, (int)build_id.length, &path);
        end(client);
        if (file < 0)
            path = NULL;
    }
    dlclose(library);
    return path;
}
