/* The roots that only C can make, for holders.ml. */
#include <signal.h>
#include <stdio.h>

#include <caml/callback.h>
#include <caml/memory.h>
#include <caml/signals.h>

static value plain, generational;

value holders_register(value held)
{
    plain = held;
    caml_register_global_root(&plain);
    return Val_unit;
}

value holders_register_generational(value held)
{
    generational = held;
    caml_register_generational_global_root(&generational);
    return Val_unit;
}

value holders_hold(value make, value meanwhile)
{
    CAMLparam2(make, meanwhile);
    CAMLlocal1(held);
    held = caml_callback(make, Val_unit);
    caml_callback(meanwhile, Val_unit);
    CAMLreturn(Val_unit);
}

value holders_stop(value blocks, value words, value weakly_held)
{
    printf("live %ld %ld %ld\n", Long_val(blocks), Long_val(words), Long_val(weakly_held));
    fflush(stdout);
    caml_enter_blocking_section();
    raise(SIGTRAP);
    caml_leave_blocking_section();
    return Val_unit;
}
