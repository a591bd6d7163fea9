#include "dumps/descriptions/draft/names.h"

#include <ctype.h>

enum { SHORTEST_RUN_IN = 4 };

static bool starts_word(const unsigned char *at)
{
    return !isalnum(at[-1]) || (isupper(*at) && (islower(at[-1]) || isdigit(at[-1]))) ||
           (isupper(*at) && isupper(at[-1]) && islower(at[1]));
}

struct hs_label name_words(const char *name)
{
    struct hs_label words = {0};
    size_t length = 0;
    for (const unsigned char *at = (const unsigned char *)name;
         at && *at && length + 2 < sizeof words.text; at++) {
        if (!isalnum(*at))
            continue;
        if (length && starts_word(at))
            words.text[length++] = '_';
        words.text[length++] = (char)tolower(*at);
    }
    return words;
}

/* "framecount" */
static struct hs_label letters_of(const char *name)
{
    struct hs_label letters = {0};
    for (size_t length = 0; name && *name && length + 1 < sizeof letters.text; name++)
        if (isalnum((unsigned char)*name))
            letters.text[length++] = (char)tolower((unsigned char)*name);
    return letters;
}

/* Takes the next word of a vocabulary, or of what name_words() gave. */
static bool next_word(const char **rest, struct hs_label *word)
{
    *rest += strspn(*rest, " _");
    size_t length = HS_MIN(strcspn(*rest, " _"), sizeof word->text - 1);
    memcpy(word->text, *rest, length);
    word->text[length] = '\0';
    *rest += length;
    return length > 0;
}

static bool is_listed(const char *word, const char *vocabulary)
{
    for (struct hs_label each; next_word(&vocabulary, &each);)
        if (strcmp(each.text, word) == 0)
            return true;
    return false;
}

bool name_is(const char *name, const char *vocabulary)
{
    return is_listed(letters_of(name).text, vocabulary);
}

bool name_has(const char *name, const char *vocabulary)
{
    struct hs_label words = name_words(name);
    for (struct hs_label each; next_word(&vocabulary, &each);)
        if (strlen(each.text) >= SHORTEST_RUN_IN ? strstr(words.text, each.text) != NULL
                                                 : is_listed(each.text, words.text))
            return true;
    return false;
}

/* "array", of "sizearray" */
static void cut_run_in(char *word, const char *vocabulary)
{
    for (struct hs_label each; next_word(&vocabulary, &each);) {
        size_t length = strlen(each.text);
        char *found = length >= SHORTEST_RUN_IN ? strstr(word, each.text) : NULL;
        if (found)
            memmove(found, found + length, strlen(found + length) + 1);
    }
}

struct hs_label name_without(const char *name, const char *vocabulary)
{
    struct hs_label words = name_words(name), left = {0}, word;
    for (const char *rest = words.text; next_word(&rest, &word);) {
        if (is_listed(word.text, vocabulary))
            continue;
        cut_run_in(word.text, vocabulary);
        if (*word.text)
            left = hs_label("%s%s%s", left.text, *left.text ? "_" : "", word.text);
    }
    return left;
}

static struct hs_label singular(const char *name)
{
    struct hs_label letters = letters_of(name);
    size_t length = strlen(letters.text);
    if (length > 4 && strcmp(&letters.text[length - 3], "ies") == 0)
        memcpy(&letters.text[length - 3], "y", 2);
    else if (length > 2 && letters.text[length - 1] == 's' && letters.text[length - 2] != 's')
        letters.text[length - 1] = '\0';
    return letters;
}

/* As "fn" does "function": it has the same first letter, and the others in order. */
static bool abbreviates(const char *brief, const char *full)
{
    if (*brief != *full || strlen(brief) < 2)
        return false;
    for (; *full; full++)
        brief += *brief == *full;
    return !*brief;
}

unsigned name_likeness(const char *one, const char *other)
{
    struct hs_label a = singular(one), b = singular(other);
    const char *brief = strlen(a.text) < strlen(b.text) ? a.text : b.text;
    const char *full = brief == a.text ? b.text : a.text;
    if (!*brief)
        return 0;
    if (strcmp(brief, full) == 0)
        return NAME_SAME;
    unsigned share = (unsigned)(30 * strlen(brief) / strlen(full));
    if (strlen(brief) >= 3 && share >= 8 && strstr(full, brief))
        return NAME_ALIKE + 10 + share;
    return share >= 7 && abbreviates(brief, full) ? NAME_ALIKE + share / 2 : 0;
}

/* The first or the last word with its underscore; or nothing, if that is the only word. */
static struct hs_label affix_of(const char *name, bool is_prefix)
{
    const char *gap = is_prefix ? strchr(name, '_') : strrchr(name, '_');
    return !gap        ? (struct hs_label){0}
           : is_prefix ? hs_label("%.*s", (int)(gap + 1 - name), name)
                       : hs_label("%s", gap);
}

/* Boyer and Moore's vote: if more than half have one affix, it is this. */
static struct hs_label leading_affix(const struct hs_label *names, size_t count, bool is_prefix)
{
    struct hs_label leader = {0};
    for (size_t i = 0, lead = 0; i < count; i++) {
        struct hs_label affix = affix_of(names[i].text, is_prefix);
        if (!lead)
            leader = affix;
        lead = strcmp(leader.text, affix.text) == 0 ? lead + 1 : lead - 1;
    }
    return leader;
}

static bool trim_affix(struct hs_label *names, size_t count, bool is_prefix)
{
    struct hs_label affix = leading_affix(names, count, is_prefix);
    size_t sharers = 0, length = strlen(affix.text);
    for (size_t i = 0; i < count; i++)
        sharers += strcmp(affix_of(names[i].text, is_prefix).text, affix.text) == 0;
    if (!length || sharers < 2 || 2 * sharers <= count)
        return false;
    for (char *name; count--;) {
        name = names[count].text;
        if (strcmp(affix_of(name, is_prefix).text, affix.text) == 0)
            names[count] =
                hs_label("%.*s", (int)(strlen(name) - length), name + is_prefix * length);
    }
    return true;
}

void names_trim(struct hs_label *names, size_t count)
{
    while (trim_affix(names, count, true) || trim_affix(names, count, false))
        continue;
}
