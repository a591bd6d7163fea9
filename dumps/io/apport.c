/*
 * The core in one of Ubuntu's crash reports. A report is lines of "Key: value", and a value goes on
 * in lines that start with a blank. Those of the core are each base64 by themselves, and together
 * they make a compressed stream.
 */
#include "dumps/io/base64.h"
#include "dumps/io/unpack.h"

struct hs_error *hs_unpack_apport(struct hs_file *file, struct hs_spool *spool)
{
    struct hs_slice rest = hs_file_bytes(file), line;
    do {
        if (!hs_slice_next_line(&rest, &line))
            return hs_bad_input("%s is an Apport crash report with no CoreDump in it; take a core "
                                "of the program",
                                file->name);
    } while (*line.bytes == ' ' || !hs_slice_is(hs_slice_trim(line), "CoreDump: base64"));

    HS_AUTO_TEXT struct hs_text bytes = {0};
    while (hs_slice_next_line(&rest, &line) && line.length && *line.bytes == ' ') {
        line = hs_slice_trim(line);
        if (!rest.length)
            line.length -= line.length % 4; /* the stream inside will tell that it was cut */
        hs_text_truncate(&bytes, 0);
        bool is_sound = hs_base64_decode(line, &bytes);
        HS_TRY(hs_text_status(&bytes));
        if (!is_sound)
            return hs_unpack_damaged(file, "its CoreDump is not base64");
        HS_TRY(hs_spool_add(spool, hs_text_string(&bytes), bytes.length));
    }
    return NULL;
}
