/* Text files as editors and shells save them. */
#ifndef HS_IO_TEXT_H
#define HS_IO_TEXT_H

#include "dumps/io/file.h"

/* Judges by the first few thousand bytes. */
bool hs_looks_like_text(struct hs_slice bytes);

/* The file as UTF-8 with no byte-order mark and with LF endings. It lives as long as the file. */
struct hs_error *hs_file_text(struct hs_file *file, struct hs_slice *out);

/* Opens a file that must be text. `what` it should hold is for the message when it is not. */
struct hs_error *hs_file_open_text(struct hs_file *file, const char *path, const char *what,
                                   struct hs_slice *out);

#endif
