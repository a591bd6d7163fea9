/*
 * A mark-and-sweep collector that can be given a bug, and that stops for its core at a given
 * moment. It prints the objects that the bug leaves unmarked, and that a marked object or a root
 * refers to.
 *
 * Usage: marker none|field|root|element marking|between|sweeping|after COUNT
 */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LEAF, PAIR, VECTOR, LENGTH = 3, ROOTS = 4 };

struct object {
    char type;
    bool is_marked;
    struct object *next;
    struct object *fields[LENGTH];
};

struct object *objects, *stack[ROOTS], *special;
bool has_finished;

static const char *bug, *moment;
static long countdown;

static void pass(const char *this_moment)
{
    if (strcmp(moment, this_moment) == 0 && countdown-- == 0) {
        fflush(stdout);
        abort();
    }
}

static struct object *make(char type, struct object *first, struct object *second,
                           struct object *third)
{
    struct object *object = malloc(sizeof *object);
    if (!object)
        exit(1);
    *object = (struct object){type, false, objects, {first, second, third}};
    return objects = object;
}

static struct object *leaf(void)
{
    return make(LEAF, NULL, NULL, NULL);
}

static bool forgets(const char *this_bug, const struct object *object)
{
    if (strcmp(bug, this_bug) == 0)
        printf("missed %p\n", (const void *)object);
    return strcmp(bug, this_bug) == 0;
}

static void mark(struct object *object)
{
    if (!object || object->is_marked)
        return;
    object->is_marked = true;
    pass("marking");
    for (int i = 0; i < LENGTH; i++)
        if (!(object->type == PAIR && i == 1 && forgets("field", object->fields[i])) &&
            !(object->type == VECTOR && i == LENGTH - 1 && forgets("element", object->fields[i])))
            mark(object->fields[i]);
}

static void sweep(void)
{
    for (struct object **link = &objects, *object; (object = *link);) {
        if (object->is_marked) {
            object->is_marked = false;
            link = &object->next;
        } else {
            *link = object->next;
            free(object);
        }
        pass("sweeping");
    }
}

static void collect(void)
{
    for (int i = 0; i < ROOTS; i++)
        mark(stack[i]);
    if (!forgets("root", special))
        mark(special);
    has_finished = true;
    pass("between");
    has_finished = false;
    sweep();
}

int main(int count, char **arguments)
{
    if (count != 4)
        return 2;
    bug = arguments[1];
    moment = arguments[2];
    countdown = strtol(arguments[3], NULL, 10);
    special = leaf();
    for (int i = 0; i < ROOTS; i++) {
        leaf();
        struct object *pair = make(PAIR, leaf(), make(VECTOR, leaf(), leaf(), leaf()), NULL);
        stack[i] = make(VECTOR, pair, leaf(), leaf());
    }
    collect();
    pass("after");
    return 1;
}
