/* Text files that are built into the program by embed.sh, so that it needs no data folder. */
#ifndef HS_EMBED_H
#define HS_EMBED_H

/* An array of these ends in one with no name. */
struct hs_embedded {
    const char *name; /* the file's, without folder or suffix */
    const char *text;
};

#endif
