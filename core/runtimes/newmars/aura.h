/* Atoms as Hoon prints them, by aura: 1.000, 0x2a, 0v1f, 0w2-, ~zod, ~2024.2.29 and ~s30. */
#ifndef HS_NEWMARS_AURA_H
#define HS_NEWMARS_AURA_H

#include "core/base/number.h"

/* False for text in no such form. `out` must have room for a number of the text's length. */
bool newmars_read_atom(struct hs_slice text, mpz_t out);

#endif
