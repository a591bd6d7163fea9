/* A growing byte string, slices of one, and short labels. */
#ifndef HS_TEXT_H
#define HS_TEXT_H

#include <stdarg.h>

#include "core/base/vec.h"

/* A zeroed text is empty. Appending cannot fail: lack of memory is kept for hs_text_status(). */
struct hs_text {
    char *bytes;
    size_t length, capacity;
    bool failed;
};

/* Bytes that belong to someone else. */
struct hs_slice {
    const char *bytes;
    size_t length;
};

#define HS_AUTO_TEXT __attribute__((cleanup(hs_text_deinit)))

/* The two arguments of "%.*s", for a slice short enough to quote in a message. */
#define HS_SLICE(slice) (int)HS_MIN((slice).length, 80), (slice).bytes

static inline struct hs_slice hs_slice_of(const char *string)
{
    return (struct hs_slice){string, strlen(string)};
}

bool hs_slice_is(struct hs_slice slice, const char *string);
struct hs_slice hs_slice_trim(struct hs_slice slice);

/* All but the first `count` bytes, of which it may have fewer. */
static inline struct hs_slice hs_slice_after(struct hs_slice slice, size_t count)
{
    count = HS_MIN(count, slice.length);
    return (struct hs_slice){slice.bytes + count, slice.length - count};
}

/* Takes `prefix` off the front of `rest`, if it is there. */
bool hs_slice_take(struct hs_slice *rest, const char *prefix);

/* Takes all that `accepts`, a test such as isdigit(), off the front of `rest`, and returns it. */
struct hs_slice hs_slice_take_while(struct hs_slice *rest, int (*accepts)(int));

/* Takes the next line, without its ending, off the front of `rest`. */
bool hs_slice_next_line(struct hs_slice *rest, struct hs_slice *line);

/* Takes the next run of non-blank bytes off the front of `rest`. */
bool hs_slice_next_word(struct hs_slice *rest, struct hs_slice *word);

void hs_text_deinit(struct hs_text *text);
struct hs_error *hs_text_status(const struct hs_text *text);

/* Always NUL-terminated, never NULL. */
const char *hs_text_string(const struct hs_text *text);
struct hs_slice hs_text_slice(const struct hs_text *text);

/* For hs_text_extend(): makes room for so many more bytes, and returns where they go or NULL. */
char *hs_text_grow(struct hs_text *text, size_t length);

/* Lengthens the text and returns the new bytes to fill, or NULL. */
static inline char *hs_text_extend(struct hs_text *text, size_t length)
{
    char *room = length < text->capacity - text->length && text->capacity
                     ? text->bytes + text->length
                     : hs_text_grow(text, length);
    if (room) {
        text->length += length;
        room[length] = '\0';
    }
    return room;
}

static inline void hs_text_truncate(struct hs_text *text, size_t length)
{
    if (length < text->length)
        text->bytes[text->length = length] = '\0';
}

static inline void hs_text_append(struct hs_text *text, const void *bytes, size_t length)
{
    char *room = hs_text_extend(text, length);
    if (room && length)
        memcpy(room, bytes, length);
}

static inline void hs_text_add(struct hs_text *text, const char *string)
{
    hs_text_append(text, string, strlen(string));
}

static inline void hs_text_pad(struct hs_text *text, size_t blanks)
{
    char *room = blanks ? hs_text_extend(text, blanks) : NULL;
    if (room)
        memset(room, ' ', blanks);
}

/* As "%*" PRIu64 and HS_ADDRESS would, for where there are millions to write. */
void hs_text_decimal(struct hs_text *text, uint64_t number, size_t columns);
void hs_text_address(struct hs_text *text, uint64_t address);

void hs_text_repeat(struct hs_text *text, const char *string, size_t times);
void hs_text_printf(struct hs_text *text, const char *format, ...) HS_PRINTF(2, 3);
void hs_text_vprintf(struct hs_text *text, const char *format, va_list arguments) HS_PRINTF(2, 0);

/* The shortest decimal that reads back as the same number, always with a point or an exponent. */
void hs_text_float(struct hs_text *text, double value, bool single);

/* A short string returned by value, to be passed straight to a "%s". */
struct hs_label {
    char text[64];
};

struct hs_label hs_label(const char *format, ...) HS_PRINTF(1, 2);

/* "88 B", "3.6 KiB" */
struct hs_label hs_bytes(uint64_t size);

/* "1 object", "2 objects" */
struct hs_label hs_counted(uint64_t count, const char *noun);

#endif
