/* Strings kept once and known by number, in the order added. A zeroed table is empty and ready. */
#ifndef HS_INTERN_H
#define HS_INTERN_H

#include "core/base/map.h"
#include "core/base/text.h"

struct hs_strings {
    HS_VEC(char *) all;
    struct hs_map numbers;
};

void hs_strings_deinit(struct hs_strings *strings);

/* The first number that the string has, or UINT32_MAX. */
uint32_t hs_strings_find(const struct hs_strings *strings, struct hs_slice string);

/* Gives the string a new number, even if it has one. */
struct hs_error *hs_strings_append(struct hs_strings *strings, struct hs_slice string,
                                   uint32_t *out);

struct hs_error *hs_strings_intern(struct hs_strings *strings, struct hs_slice string,
                                   uint32_t *out);

#endif
