/* Who may read a file: finding it out for a dump, and deciding it for an output. */
#ifndef HS_PERMISSIONS_H
#define HS_PERMISSIONS_H

#include "dumps/io/inputs.h"

/* A pipe is its owner's alone, and so is a file whose readers we cannot name for certain. */
struct hs_audience hs_audience_of(int descriptor);

/* Gives a file of ours the usual mode of a new one, less any reader outside the audience. */
void hs_permit_as_new(int descriptor, struct hs_audience audience);

/* The same with the owner, group and rights of the file at `path`. False if we may not. */
bool hs_permit_like(int descriptor, const char *path, struct hs_audience audience);

/* Takes every right from those outside the audience. False if any of them can still read. */
bool hs_permit_only(int descriptor, struct hs_audience audience);

#endif
