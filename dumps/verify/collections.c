/* Telling when a collection begins and ends, whichever way its thread comes in and goes out. */
#include <unistd.h>

#include "dumps/verify/verifier.h"

static struct visit *visit_of(const struct hs_verifier *verifier, pid_t thread)
{
    HS_EACH (visit, &verifier->visits)
        if (visit->thread == thread)
            return visit;
    return NULL;
}

void verify_forget_visits(struct hs_verifier *verifier)
{
    verify_drop_trial(verifier);
    verifier->visits.count = 0;
    verifier->child.soloist = 0;
    hs_traps_lift(&verifier->child.traps, ON_RETURN | ON_JUMP | ON_THROW);
}

enum departure { RETURNED, JUMPED, UNSEEN };

static struct hs_error *leave(struct hs_verifier *verifier, struct visit *visit, enum departure how)
{
    verifier->trial.has_company |= verifier->child.soloist != visit->thread || visit->may_have_left;
    hs_watch_word(visit->thread, 0);
    *visit = HS_POP(&verifier->visits);
    if (verifier->visits.count)
        return NULL;
    if (verifier->trial.number && how == UNSEEN)
        verify_pass_over(verifier, verifier->trial.number, HS_LEFT_UNSEEN);
    else if (verifier->trial.number)
        HS_TRY(verify_end_trial(verifier, how == RETURNED));
    verify_forget_visits(verifier);
    return NULL;
}

/* Where a call pushes its return address, a thread that has left has usually overwritten that. */
static bool has_return_address(const struct hs_child *child, const struct visit *visit)
{
    const struct hs_processor *processor = child->traps.processor;
    hs_address word = 0;
    return processor->link_register || (pread(child->traps.memory, &word, processor->word_size,
                                              (off_t)visit->entry_stack) > 0 &&
                                        word == visit->return_address);
}

/* With the same stack, another of the collector's functions has been reached by a tail call. */
static bool is_under_way(const struct hs_child *child, const struct visit *visit)
{
    const struct hs_child_event *event = &child->event;
    if (visit->thread != event->thread)
        return hs_child_has_thread(child, visit->thread);
    return !visit->may_have_left && has_return_address(child, visit) &&
           (event->stack_pointer < visit->entry_stack ||
            (event->stack_pointer == visit->entry_stack && event->pc != visit->function));
}

static bool is_wanted(const struct hs_verify_plan *plan, uint64_t number)
{
    return number > plan->skip && (number - plan->skip) % HS_MAX(plan->every, 1) == 0;
}

/*
 * A trap at the return address is the second choice. The collector often calls its own caller, as
 * an allocator that also frees, and would then be stopped there for every object.
 */
static struct hs_error *watch_for_departure(struct hs_verifier *verifier, const struct visit *visit)
{
    struct hs_traps *traps = &verifier->child.traps;
    HS_EACH (place, &verifier->jumps)
        HS_TRY(hs_trap_set(traps, *place, ON_JUMP));
    HS_EACH (place, &verifier->throws)
        HS_TRY(hs_trap_set(traps, *place, ON_THROW));
    return hs_watch_word(visit->thread, visit->entry_stack)
               ? NULL
               : hs_trap_set(traps, visit->return_address, ON_RETURN);
}

struct hs_error *verify_enter(struct hs_verifier *verifier)
{
    const struct hs_child *child = &verifier->child;
    struct visit visit = {child->event.thread, child->event.pc, child->event.stack_pointer};
    for (size_t i = verifier->visits.count; i-- > 0;)
        if (!is_under_way(child, &verifier->visits.items[i]))
            HS_TRY(leave(verifier, &verifier->visits.items[i], UNSEEN));
    if (visit_of(verifier, visit.thread) ||
        !hs_child_find_return(child, &visit.return_address, &visit.return_stack))
        return NULL;
    HS_TRY(HS_PUSH(&verifier->visits, visit));
    HS_TRY(watch_for_departure(verifier, &visit));
    if (!is_wanted(verifier->plan, ++verifier->results.collections))
        return NULL;
    if (verifier->visits.count == 1)
        return verify_begin_trial(verifier);
    verify_pass_over(verifier, verifier->results.collections, HS_OVERLAPPED);
    return NULL;
}

/*
 * A return address may also be read by a scan of the stack, or overwritten once its call is over.
 */
struct hs_error *verify_return(struct hs_verifier *verifier)
{
    const struct hs_child *child = &verifier->child;
    const struct hs_child_event *event = &child->event;
    struct visit *visit = visit_of(verifier, event->thread);
    if (!visit)
        return NULL;
    if (event->pc == visit->return_address && event->stack_pointer >= visit->return_stack)
        return leave(verifier, visit, RETURNED);
    return has_return_address(child, visit) ? NULL : leave(verifier, visit, UNSEEN);
}

/* A jump is followed to where it lands. An exception runs destructors on its way, so it is not. */
struct hs_error *verify_jump(struct hs_verifier *verifier, bool is_throw)
{
    struct hs_child *child = &verifier->child;
    struct visit *visit = visit_of(verifier, child->event.thread);
    if (!visit)
        return NULL;
    if (is_throw || !hs_child_step_up(child)) {
        visit->may_have_left = true;
        return NULL;
    }
    return child->event.stack_pointer >= visit->return_stack ? leave(verifier, visit, JUMPED)
                                                             : NULL;
}
