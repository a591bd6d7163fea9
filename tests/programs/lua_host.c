/*
 * Embeds Lua, runs a script, and stops for its core to be taken after so many instructions. It
 * first prints each object that Lua has allocated, and has a copy of itself print those that a full
 * collection frees.
 *
 * Usage: lua_host SCRIPT MODE INSTRUCTIONS [idle]. With `idle` it also has a second state.
 */
#include <lauxlib.h>
#include <lualib.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* In front of each block. Lua tells its allocator the type of an object that it makes. */
struct block {
    struct block *before, *after;
    size_t type;
    bool is_watched;
};

static struct block blocks = {&blocks, &blocks};

static void print_object(const char *what, struct block *block)
{
    printf("%s %p\n", what,
           (char *)(block + 1) + (block->type == LUA_TTHREAD ? LUA_EXTRASPACE : 0));
}

static void *allocate(void *unused, void *old, size_t old_size, size_t size)
{
    struct block *block = old ? (struct block *)old - 1 : NULL;
    if (block) {
        block->before->after = block->after;
        block->after->before = block->before;
    }
    if (!size) {
        if (block && block->is_watched)
            print_object("freed", block);
        free(block);
        return NULL;
    }
    struct block *moved = realloc(block, sizeof *block + size);
    if (!moved)
        exit(1);
    *moved = (struct block){&blocks, blocks.after, old ? 0 : old_size};
    blocks.after = blocks.after->before = moved;
    return moved + 1;
}

static void stop(lua_State *state, lua_Debug *unused)
{
    if (lua_gc(state, LUA_GCISRUNNING) < 0)
        return; /* in a finaliser, where no collection can be asked for */
    printf("bytes %d\n", 1024 * lua_gc(state, LUA_GCCOUNT) + lua_gc(state, LUA_GCCOUNTB));
    for (struct block *block = blocks.after; block != &blocks; block = block->after) {
        block->is_watched = block->type != 0;
        if (block->is_watched)
            print_object("object", block);
    }
    fflush(stdout);
    if (fork() == 0) {
        lua_gc(state, LUA_GCCOLLECT);
        fflush(stdout);
        _exit(0);
    }
    wait(NULL);
    abort();
}

int main(int count, char **arguments)
{
    if (count < 4)
        return 2;
    if (count > 4)
        printf("idle %p\n", (void *)luaL_newstate());
    lua_State *state = lua_newstate(allocate, NULL);
    luaL_openlibs(state);
    lua_sethook(state, stop, LUA_MASKCOUNT, (int)strtol(arguments[3], NULL, 10));
    if (luaL_loadfile(state, arguments[1]) != LUA_OK)
        return 1;
    lua_pushstring(state, arguments[2]);
    lua_call(state, 1, 0);
    return 1;
}
