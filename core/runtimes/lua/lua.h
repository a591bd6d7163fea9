/*
 * What dumps/descriptions/lua.json cannot say. Each function is documented as it is called there.
 */
#ifndef HS_LUA_H
#define HS_LUA_H

#include "core/runtimes/described/helper.h"

/* A tag has a type, which is 0 for nil, then a variant, and then a bit that objects have. */
enum { TYPE_MASK = 0xf, TAG_IS_OBJECT = 0x40 };

/* tables.c */
uint64_t hs_lua_find_name_key(struct hs_scope *outer, const uint64_t *arguments);
uint64_t hs_lua_string_in(struct hs_scope *scope, const uint64_t *arguments);
uint64_t hs_lua_weakness(struct hs_scope *scope, const uint64_t *arguments);
uint64_t hs_lua_array_size(struct hs_scope *scope, const uint64_t *arguments);
uint64_t hs_lua_array_used(struct hs_scope *scope, const uint64_t *arguments);

#endif
