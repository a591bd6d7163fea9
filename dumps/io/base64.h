/* Base64, as RFC 4648 has it. */
#ifndef HS_BASE64_H
#define HS_BASE64_H

#include "core/base/text.h"

/* Both append. Decoding answers false for text that is not base64. */
void hs_base64_encode(struct hs_slice bytes, struct hs_text *out);
bool hs_base64_decode(struct hs_slice text, struct hs_text *out);

#endif
