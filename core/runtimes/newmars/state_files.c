/*
 * The files in which a node saves jams:
 *
 *     EXPJAM 0   kernel's hash, event number, the state
 *     CHKJAM 2   length of the rest, hash, checksum, event number, the cold state, the state
 *     CHKJAM 1   hash, checksum, event number, both in one jam
 *     CHKJAM 0   the same, after one more byte
 */
#include "core/runtimes/newmars/bincode.h"
#include "core/runtimes/newmars/jam.h"

bool newmars_is_state_file(struct hs_slice bytes)
{
    struct bincode reader = {bytes};
    return bincode_take_magic(&reader, "EXPJAM") || bincode_take_magic(&reader, "CHKJAM");
}

struct hs_error *newmars_read_state_file(struct hs_slice bytes, struct newmars_state_file *out)
{
    struct bincode reader = {bytes};
    bool is_export = bincode_take_magic(&reader, "EXPJAM");
    if (!is_export)
        bincode_number(&reader);
    const char *kind = is_export ? "exported state" : "checkpoint";
    uint64_t version = bincode_number(&reader);
    if (version > (is_export ? 0 : 2))
        return hs_bad_input("this %s is of version %" PRIu64 ", which is not known; cut the jam "
                            "out of it, and open that",
                            kind, version);
    if (version == 2)
        bincode_number(&reader);
    else if (!is_export && version == 0)
        bincode_bytes(&reader, 1);
    bincode_bytes(&reader, (is_export ? 1 : 2) * (uint64_t)BINCODE_HASH_SIZE);
    uint64_t event = bincode_number(&reader);
    *out = (struct newmars_state_file){.count = version == 2 ? 2 : 1,
                                       .title = hs_label("the %s of event %" PRIu64, kind, event)};
    for (size_t i = 0; i < out->count; i++)
        out->jams[i] = bincode_bytes(&reader, bincode_number(&reader));
    if (reader.failed)
        return hs_bad_input("this %s ends before its jam does; copy it again from its source",
                            kind);
    if (reader.rest.length)
        return hs_bad_input("this %s has %s after its jam; copy it again from its source", kind,
                            hs_counted(reader.rest.length, "byte").text);
    return NULL;
}
