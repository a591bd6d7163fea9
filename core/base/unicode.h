/* UTF-8, and the ways in which untrusted bytes are made fit to show. */
#ifndef HS_UNICODE_H
#define HS_UNICODE_H

#include "core/base/text.h"

void hs_text_utf8(struct hs_text *text, uint32_t code_point);

/* Writes control characters, direction overrides and invalid UTF-8 as escapes. */
void hs_text_escape(struct hs_text *text, struct hs_slice raw);

/* The same between quotes, with the quote and the backslash escaped too. */
void hs_text_quote(struct hs_text *text, struct hs_slice raw, char quote);

/* Decodes one character and returns its length in bytes, or 0 where the bytes are not UTF-8. */
size_t hs_utf8_decode(struct hs_slice bytes, uint32_t *code_point);
bool hs_utf8_is_valid(struct hs_slice bytes);

/* Whether a terminal would obey this character rather than show it. */
bool hs_is_control(uint32_t code_point);

#endif
