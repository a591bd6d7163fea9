inspector/demos: inspector/demos.c inspector/demos.h dumps/dump.h \
 core/runtimes/runtimes.h core/heap/heap.h core/heap/event.h \
 core/base/facts.h core/base/text.h core/base/vec.h core/base/error.h \
 core/heapscope.h core/heap/hints.h core/memory.h core/journal.h \
 core/base/set.h core/base/map.h core/heap/index.h core/heap/object.h \
 core/words.h core/heap/runtime.h core/base/scanner.h core/heap/state.h \
 core/heap/symbols.h core/base/intern.h core/sim/machine.h \
 core/sim/script.h dumps/program.h dumps/file.h core/base/suggest.h \
 dumps/embed.h
inspector/demos.h:
dumps/dump.h:
core/runtimes/runtimes.h:
core/heap/heap.h:
core/heap/event.h:
core/base/facts.h:
core/base/text.h:
core/base/vec.h:
core/base/error.h:
core/heapscope.h:
core/heap/hints.h:
core/memory.h:
core/journal.h:
core/base/set.h:
core/base/map.h:
core/heap/index.h:
core/heap/object.h:
core/words.h:
core/heap/runtime.h:
core/base/scanner.h:
core/heap/state.h:
core/heap/symbols.h:
core/base/intern.h:
core/sim/machine.h:
core/sim/script.h:
dumps/program.h:
dumps/file.h:
core/base/suggest.h:
dumps/embed.h:
