ACLOCAL_AMFLAGS = -I build-aux/m4
AM_CPPFLAGS = -I$(top_srcdir) -D_GNU_SOURCE $(CORE_CFLAGS) $(DUMPS_CFLAGS) $(UNICORN_CFLAGS)
# Structs are zeroed by leaving members out, and callbacks need not use all they are given.
AM_CFLAGS = -std=gnu11 -fvisibility=hidden -Wall -Wextra -Wconversion -Wshadow \
	-Wno-missing-field-initializers -Wno-unused-parameter $(STRICT_CFLAGS)

# The library. The program uses more of it than is public, so it links the two halves itself.

lib_LTLIBRARIES = libheapscope.la
include_HEADERS = core/heapscope.h
pkgconfig_DATA = heapscope.pc
libheapscope_la_SOURCES =
libheapscope_la_LIBADD = libdumps.la libcore.la
# CURRENT:REVISION:AGE. A release that only adds functions raises the first and the last alike.
libheapscope_la_LDFLAGS = -version-info 2:0:1 -no-undefined

noinst_LTLIBRARIES = libcore.la libdumps.la
libcore_la_SOURCES = $(core_sources)
if UNICORN
libcore_la_SOURCES += $(emulator_sources)
else
libcore_la_SOURCES += core/cpu/absent.c
endif
libcore_la_LIBADD = -lpthread $(CORE_LIBS) -lm
libdumps_la_SOURCES = $(dumps_sources)
nodist_libdumps_la_SOURCES = descriptions.embedded.c
libdumps_la_LIBADD = $(DUMPS_LIBS) -lpthread

# The program

bin_PROGRAMS = heapscope
heapscope_SOURCES = $(inspector_sources)
nodist_heapscope_SOURCES = demos.embedded.c
heapscope_CPPFLAGS = $(AM_CPPFLAGS) $(CURSES_CFLAGS)
heapscope_LDADD = libdumps.la libcore.la $(CURSES_LIBS)

embed = $(AM_V_GEN)(cd $(srcdir) && $(SHELL) dumps/io/embed.sh
demos.embedded.c: $(demo_files) dumps/io/embed.sh Makefile
	$(embed) hs_demo_files $(demo_files)) >$@.tmp && mv $@.tmp $@
descriptions.embedded.c: $(description_files) dumps/io/embed.sh Makefile
	$(embed) hs_description_files $(description_files)) >$@.tmp && mv $@.tmp $@

dist_man_MANS = inspector/share/heapscope.1
dist_pkgdata_DATA = inspector/share/heapscope.gdb $(description_files)
dist_doc_DATA = $(doc_pages)
schemadir = $(docdir)/schemas
dist_schema_DATA = docs/schemas/description.schema.json docs/schemas/snapshot.schema.json
bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = inspector/share/bash/heapscope
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = inspector/share/zsh/_heapscope

# Tests

check_PROGRAMS = tests/unit-tests
tests_unit_tests_SOURCES = $(unit_sources) \
	tests/fuzz/code.c tests/fuzz/corrupt.c tests/fuzz/fuzz.h tests/fuzz/program.c \
	tests/fuzz/targets.c tests/fuzz/walk.c inspector/tui/picture/canvas.c
tests_unit_tests_CPPFLAGS = $(AM_CPPFLAGS) $(CHECK_CFLAGS)
# Some of them read the program's own debug information.
tests_unit_tests_CFLAGS = $(AM_CFLAGS) -g
tests_unit_tests_LDADD = libdumps.la libcore.la $(CHECK_LIBS)

TESTS = tests/unit-tests $(python_tests)
TEST_EXTENSIONS = .py
PY_LOG_COMPILER = $(PYTHON) $(srcdir)/tests/harness.py
AM_TESTS_ENVIRONMENT = export HEAPSCOPE='$(abs_builddir)/heapscope' \
	HEAPSCOPE_SOURCE='$(abs_srcdir)' PYTHONDONTWRITEBYTECODE=1;

installcheck-local:
	$(SHELL) $(srcdir)/tests/installed.sh $(DESTDIR)$(prefix)

bench: heapscope
	$(PYTHON) $(srcdir)/tests/bench/run.py $(abs_builddir)/heapscope $(BENCH_FLAGS)
.PHONY: bench

CLEANFILES = demos.embedded.c descriptions.embedded.c
EXTRA_DIST = README.md bootstrap dumps/io/embed.sh $(demo_files) $(sample_files) \
	$(python_tests) $(test_files) $(doc_files)

# Files

core_sources = \
	core/heapscope.h \
	core/analysis/census.c core/analysis/census.h core/analysis/check.c \
	core/analysis/check.h core/analysis/chunks.c core/analysis/chunks.h \
	core/analysis/counts.c core/analysis/diff.c core/analysis/diff.h core/analysis/digest.c \
	core/analysis/digest.h core/analysis/dominators.c core/analysis/dominators.h \
	core/analysis/filter.c core/analysis/filter.h core/analysis/findings.c \
	core/analysis/findings.h core/analysis/lists.c core/analysis/lists.h \
	core/analysis/misfits.c core/analysis/misfits.h core/analysis/paths.c \
	core/analysis/paths.h core/analysis/place.c core/analysis/place.h \
	core/analysis/portrait.c core/analysis/portrait.h core/analysis/ranking.h \
	core/analysis/readings.c core/analysis/retention.c core/analysis/route.c \
	core/analysis/route.h core/analysis/usage.c core/analysis/usage.h \
	core/analysis/verdict.c core/analysis/verdict.h \
	core/base/error.c core/base/error.h core/base/facts.h core/base/intern.c \
	core/base/intern.h core/base/map.c core/base/map.h core/base/number.c core/base/number.h \
	core/base/pieces.c core/base/pieces.h core/base/scanner.c core/base/scanner.h \
	core/base/set.c core/base/set.h core/base/suggest.c core/base/suggest.h core/base/task.c \
	core/base/task.h core/base/text.c core/base/text.h core/base/unicode.c \
	core/base/unicode.h core/base/vec.c core/base/vec.h \
	core/cpu/cpu.h core/cpu/disassembly.c core/cpu/disassembly.h core/cpu/engine.h \
	core/cpu/host.h core/cpu/isa.h core/cpu/source.h \
	core/graph/adjacency.c core/graph/adjacency.h core/graph/graph.c core/graph/graph.h \
	core/graph/guess_filter.c core/graph/guess_filter.h core/graph/index.c \
	core/graph/index.h core/graph/keep.c core/graph/keep.h core/graph/lookup.c \
	core/graph/lookup.h core/graph/reach.c core/graph/roots.c core/graph/spans.c \
	core/graph/spans.h core/graph/trace.c \
	core/heap/event.h core/heap/heap.c core/heap/heap.h core/heap/hints.c core/heap/hints.h \
	core/heap/names.c core/heap/names.h core/heap/object.h core/heap/print.c \
	core/heap/print.h core/heap/runtime.h core/heap/state.c core/heap/state.h \
	core/heap/undeclared_types.c core/heap/undeclared_types.h \
	core/layout/evaluation.c core/layout/expression.c core/layout/expression.h \
	core/layout/layout.c core/layout/layout.h core/layout/reordering.c \
	core/layout/reordering.h core/layout/type_parser.c core/layout/types.c \
	core/layout/types.h core/layout/words.c core/layout/words.h \
	core/memory/binaries.h core/memory/companions.h core/memory/journal.c \
	core/memory/journal.h core/memory/memory.c core/memory/memory.h core/memory/search.c \
	core/memory/search.h core/memory/symbols.c core/memory/symbols.h \
	core/runtimes/detect.c core/runtimes/runtimes.c core/runtimes/runtimes.h \
	core/runtimes/btype/allocator.c core/runtimes/btype/blocks.c \
	core/runtimes/btype/blocks.h core/runtimes/btype/btype.h core/runtimes/btype/buddy.c \
	core/runtimes/btype/chain.c core/runtimes/btype/check.c core/runtimes/btype/collector.c \
	core/runtimes/btype/discovery.c core/runtimes/btype/language.c \
	core/runtimes/btype/layout.c core/runtimes/btype/objects.c core/runtimes/btype/order.c \
	core/runtimes/btype/parse.c core/runtimes/btype/print.c core/runtimes/btype/regions.c \
	core/runtimes/btype/runtime.c core/runtimes/btype/statements.c \
	core/runtimes/btype/type_inference.c core/runtimes/btype/words.c \
	core/runtimes/candy/allocator.c core/runtimes/candy/candy.h core/runtimes/candy/check.c \
	core/runtimes/candy/collector.c core/runtimes/candy/dialects.c \
	core/runtimes/candy/discovery.c core/runtimes/candy/hash.c core/runtimes/candy/hir.c \
	core/runtimes/candy/layout.c core/runtimes/candy/objects.c core/runtimes/candy/parse.c \
	core/runtimes/candy/print.c core/runtimes/candy/regions.c core/runtimes/candy/runtime.c \
	core/runtimes/candy/rust.c core/runtimes/candy/rust.h core/runtimes/candy/statements.c \
	core/runtimes/candy/symbols.c core/runtimes/candy/table.c core/runtimes/candy/words.c \
	core/runtimes/common/assign.c core/runtimes/common/build.c \
	core/runtimes/common/counting.c core/runtimes/common/counting.h \
	core/runtimes/common/infer.c core/runtimes/common/malloc.c core/runtimes/common/malloc.h \
	core/runtimes/common/syntax.c core/runtimes/common/syntax.h core/runtimes/common/typed.c \
	core/runtimes/common/typed.h \
	core/runtimes/described/blame.c core/runtimes/described/check.c \
	core/runtimes/described/classes.c core/runtimes/described/collector.c \
	core/runtimes/described/collector.h core/runtimes/described/contents.c \
	core/runtimes/described/described.h core/runtimes/described/description.h \
	core/runtimes/described/discovery.c core/runtimes/described/discovery.h \
	core/runtimes/described/elements.c core/runtimes/described/events.c \
	core/runtimes/described/guesses.c core/runtimes/described/helper.h \
	core/runtimes/described/layout.c core/runtimes/described/loops.c \
	core/runtimes/described/marks.c core/runtimes/described/objects.c \
	core/runtimes/described/plan.c core/runtimes/described/pointers.c \
	core/runtimes/described/print.c core/runtimes/described/regions.c \
	core/runtimes/described/roots.c core/runtimes/described/runtime.c \
	core/runtimes/described/spaces.c core/runtimes/described/statements.c \
	core/runtimes/described/values.c core/runtimes/described/values.h \
	core/runtimes/described/variables.c core/runtimes/described/words.c \
	core/runtimes/lua/helper.c core/runtimes/lua/lua.h core/runtimes/lua/tables.c \
	core/runtimes/mellow/allocator.c core/runtimes/mellow/check.c \
	core/runtimes/mellow/collector.c core/runtimes/mellow/collector.h \
	core/runtimes/mellow/discovery.c core/runtimes/mellow/events.c \
	core/runtimes/mellow/language.c core/runtimes/mellow/layout.c \
	core/runtimes/mellow/mellow.h core/runtimes/mellow/objects.c \
	core/runtimes/mellow/owners.c core/runtimes/mellow/parse.c core/runtimes/mellow/print.c \
	core/runtimes/mellow/regions.c core/runtimes/mellow/runtime.c \
	core/runtimes/mellow/statements.c core/runtimes/mellow/symbols.c \
	core/runtimes/mellow/threads.c core/runtimes/mellow/threads.h \
	core/runtimes/mellow/trace.c core/runtimes/mellow/trace.h core/runtimes/mellow/words.c \
	core/runtimes/newmars/allocator.c core/runtimes/newmars/anchors.c \
	core/runtimes/newmars/arenas.c core/runtimes/newmars/arenas.h \
	core/runtimes/newmars/aura.c core/runtimes/newmars/aura.h \
	core/runtimes/newmars/backtrace.c core/runtimes/newmars/bincode.h \
	core/runtimes/newmars/cache.c core/runtimes/newmars/check.c \
	core/runtimes/newmars/collector.c core/runtimes/newmars/collector.h \
	core/runtimes/newmars/context.c core/runtimes/newmars/context.h \
	core/runtimes/newmars/cue.c core/runtimes/newmars/diagnosis.c \
	core/runtimes/newmars/discovery.c core/runtimes/newmars/events.c \
	core/runtimes/newmars/finder.h core/runtimes/newmars/groups.c \
	core/runtimes/newmars/interrupted_copy.c core/runtimes/newmars/jam.c \
	core/runtimes/newmars/jam.h core/runtimes/newmars/layout.c \
	core/runtimes/newmars/lost_work.c core/runtimes/newmars/mug.c \
	core/runtimes/newmars/newmars.h core/runtimes/newmars/nock.c \
	core/runtimes/newmars/nock.h core/runtimes/newmars/nockstack.c \
	core/runtimes/newmars/noun.c core/runtimes/newmars/noun.h \
	core/runtimes/newmars/objects.c core/runtimes/newmars/parse.c \
	core/runtimes/newmars/pma.c core/runtimes/newmars/pma.h core/runtimes/newmars/print.c \
	core/runtimes/newmars/reach.c core/runtimes/newmars/reach.h \
	core/runtimes/newmars/records.c core/runtimes/newmars/records.h \
	core/runtimes/newmars/regions.c core/runtimes/newmars/roots.c \
	core/runtimes/newmars/runtime.c core/runtimes/newmars/slots.c \
	core/runtimes/newmars/stack.c core/runtimes/newmars/stack.h \
	core/runtimes/newmars/state_files.c core/runtimes/newmars/statements.c \
	core/runtimes/newmars/subject.c core/runtimes/newmars/table_copy.c \
	core/runtimes/newmars/tables.c core/runtimes/newmars/tables.h \
	core/runtimes/newmars/words.c core/runtimes/newmars/words.h \
	core/runtimes/newmars/work_stack.h \
	core/runtimes/ocaml/arenas.c core/runtimes/ocaml/blocks.c core/runtimes/ocaml/domains.c \
	core/runtimes/ocaml/doubts.c core/runtimes/ocaml/finalisers.c \
	core/runtimes/ocaml/frames.c core/runtimes/ocaml/helper.c \
	core/runtimes/ocaml/minor_heap.c core/runtimes/ocaml/notes.c core/runtimes/ocaml/ocaml.h \
	core/runtimes/ocaml/pools.c core/runtimes/ocaml/roots.c core/runtimes/ocaml/stacks.c \
	core/runtimes/ocaml/symbols.c core/runtimes/ocaml/systhreads.c \
	core/runtimes/ocaml/version.c \
	core/step/breakpoint.c core/step/breakpoint.h core/step/history.c core/step/history.h \
	core/step/machine.c core/step/machine.h core/step/script.c core/step/script.h \
	core/step/stepper.h

emulator_sources = \
	core/cpu/calls.c core/cpu/cpu.c core/cpu/deeds.c core/cpu/engine.c core/cpu/events.c \
	core/cpu/isa.c core/cpu/kernel.c core/cpu/libraries.c core/cpu/run.c core/cpu/services.c \
	core/cpu/statements.c core/cpu/thread.c

dumps_sources = \
	dumps/dump.c dumps/dump.h \
	dumps/descriptions/c_elements.c dumps/descriptions/c_expression.c \
	dumps/descriptions/c_hidden.c dumps/descriptions/c_keys.c dumps/descriptions/c_locals.c \
	dumps/descriptions/c_objects.c dumps/descriptions/c_operands.c \
	dumps/descriptions/c_parts.c dumps/descriptions/c_scopes.c dumps/descriptions/c_types.c \
	dumps/descriptions/choose.c dumps/descriptions/choose.h dumps/descriptions/description.c \
	dumps/descriptions/description.h dumps/descriptions/edits.c dumps/descriptions/names.c \
	dumps/descriptions/node.c dumps/descriptions/node.h dumps/descriptions/parts.c \
	dumps/descriptions/printing.c dumps/descriptions/resolve.c dumps/descriptions/resolve.h \
	dumps/descriptions/resolver.h dumps/descriptions/sources.c dumps/descriptions/words.c \
	dumps/descriptions/draft/boxing.c dumps/descriptions/draft/draft.c \
	dumps/descriptions/draft/draft.h dumps/descriptions/draft/drafter.h \
	dumps/descriptions/draft/extents.c dumps/descriptions/draft/header.c \
	dumps/descriptions/draft/kinds.c dumps/descriptions/draft/match.c \
	dumps/descriptions/draft/names.c dumps/descriptions/draft/names.h \
	dumps/descriptions/draft/objects.c dumps/descriptions/draft/parts.c \
	dumps/descriptions/draft/parts.h dumps/descriptions/draft/records.c \
	dumps/descriptions/draft/roots.c dumps/descriptions/draft/runs.c \
	dumps/descriptions/draft/shapes.c dumps/descriptions/draft/spaces.c \
	dumps/descriptions/draft/tags.c dumps/descriptions/draft/values.c \
	dumps/descriptions/draft/write.c \
	dumps/export/dot.c dumps/export/export.c dumps/export/export.h \
	dumps/export/heapsnapshot.c \
	dumps/io/apport.c dumps/io/archive.c dumps/io/base64.c dumps/io/base64.h \
	dumps/io/embed.h dumps/io/file.c dumps/io/file.h dumps/io/gzip.c dumps/io/identify.c \
	dumps/io/identify.h dumps/io/inputs.c dumps/io/inputs.h dumps/io/output.c \
	dumps/io/output.h dumps/io/permissions.c dumps/io/permissions.h dumps/io/spool.c \
	dumps/io/spool.h dumps/io/text.c dumps/io/text.h dumps/io/unpack.c dumps/io/unpack.h \
	dumps/json/lists.c dumps/json/lists.h dumps/json/reader.c dumps/json/reader.h \
	dumps/json/records.c dumps/json/records.h dumps/json/writer.c dumps/json/writer.h \
	dumps/library/analyses.c dumps/library/handle.c dumps/library/handle.h \
	dumps/library/opening.c dumps/library/reading.c dumps/library/record.c \
	dumps/library/record.h dumps/library/stepping.c \
	dumps/load/companions.c dumps/load/companions.h dumps/load/core_notes.c \
	dumps/load/elf_core.c dumps/load/elf_core.h dumps/load/hex.c dumps/load/hex.h \
	dumps/load/hex_groups.c dumps/load/hex_line.c dumps/load/hex_line.h dumps/load/paste.c \
	dumps/load/roots.c dumps/load/source.c dumps/load/source.h dumps/load/unknown_format.c \
	dumps/load/unknown_format.h dumps/load/word_list.c dumps/load/word_list.h \
	dumps/process/areas.c dumps/process/areas.h dumps/process/child.c dumps/process/child.h \
	dumps/process/core_file.c dumps/process/core_file.h dumps/process/launch.c \
	dumps/process/mirror.c dumps/process/mirror.h dumps/process/pause.c dumps/process/proc.c \
	dumps/process/proc.h dumps/process/process.c dumps/process/process.h \
	dumps/process/traps.c dumps/process/traps.h \
	dumps/program/backtrace.c dumps/program/backtrace.h dumps/program/declarations.c \
	dumps/program/declarations.h dumps/program/download.c dumps/program/dwfl.c \
	dumps/program/files.c dumps/program/functions.c dumps/program/functions.h \
	dumps/program/host.c dumps/program/host.h dumps/program/image.c dumps/program/image.h \
	dumps/program/inventory.c dumps/program/inventory.h dumps/program/lines.c \
	dumps/program/listing.c dumps/program/locals.c dumps/program/locals.h \
	dumps/program/location.c dumps/program/location.h dumps/program/macros.c \
	dumps/program/match.c dumps/program/modules.c dumps/program/modules.h \
	dumps/program/named.c dumps/program/pages.c dumps/program/processor.c \
	dumps/program/processor.h dumps/program/program.c dumps/program/program.h \
	dumps/program/source_file.c dumps/program/source_file.h dumps/program/symbols.c \
	dumps/program/tls.c \
	dumps/snapshot/read.c dumps/snapshot/snapshot.h dumps/snapshot/write.c \
	dumps/sql/adapter.c dumps/sql/advice.c dumps/sql/advice.h dumps/sql/database.c \
	dumps/sql/database.h dumps/sql/derived.c dumps/sql/derived.h dumps/sql/descriptor.c \
	dumps/sql/descriptor.h dumps/sql/export.c dumps/sql/export.h dumps/sql/functions.c \
	dumps/sql/query.c dumps/sql/query.h dumps/sql/rows.c dumps/sql/rows.h dumps/sql/tables.c \
	dumps/sql/tables.h \
	dumps/verify/collections.c dumps/verify/culprit.c dumps/verify/incidents.c \
	dumps/verify/looks.c dumps/verify/sites.c dumps/verify/trial.c dumps/verify/unrooted.c \
	dumps/verify/verifier.h dumps/verify/verify.c dumps/verify/verify.h

description_files = \
	dumps/descriptions/lua.json dumps/descriptions/ocaml-heap.json \
	dumps/descriptions/ocaml.json

sample_files = \
	dumps/samples/README.md dumps/samples/newmars-copied.core.zst \
	dumps/samples/newmars.core.zst

inspector_sources = \
	inspector/console.c inspector/console.h inspector/demos.c inspector/demos.h \
	inspector/help.c inspector/help.h inspector/main.c inspector/options.c \
	inspector/options.h inspector/signals.c inspector/signals.h \
	inspector/commands/check.c inspector/commands/command.c inspector/commands/command.h \
	inspector/commands/decode.c inspector/commands/demo.c inspector/commands/describe.c \
	inspector/commands/diff.c inspector/commands/encode.c inspector/commands/explain.c \
	inspector/commands/export.c inspector/commands/info.c inspector/commands/layout.c \
	inspector/commands/objects.c inspector/commands/print.c inspector/commands/query.c \
	inspector/commands/screen.c inspector/commands/sim.c inspector/commands/top.c \
	inspector/commands/verify.c inspector/commands/why.c \
	inspector/reports/check.c inspector/reports/diff.c inspector/reports/explain.c \
	inspector/reports/info.c inspector/reports/layout.c inspector/reports/objects.c \
	inspector/reports/program.c inspector/reports/query.c inspector/reports/report.c \
	inspector/reports/report.h inspector/reports/reports.h inspector/reports/step.c \
	inspector/reports/top.c inspector/reports/usage.c inspector/reports/verify.c \
	inspector/reports/why.c inspector/reports/word.c \
	inspector/tui/choose.c inspector/tui/collect.c inspector/tui/complete.c \
	inspector/tui/complete.h inspector/tui/describe.c inspector/tui/draw.c \
	inspector/tui/functions.c inspector/tui/idle.c inspector/tui/idle.h inspector/tui/keys.c \
	inspector/tui/keys.h inspector/tui/map.c inspector/tui/menu.c inspector/tui/menu.h \
	inspector/tui/navigate.c inspector/tui/opening.c inspector/tui/opening.h \
	inspector/tui/pane.c inspector/tui/pane.h inspector/tui/pen.c inspector/tui/pen.h \
	inspector/tui/progress.c inspector/tui/prompt.c inspector/tui/reopen.c \
	inspector/tui/reports.c inspector/tui/screen.c inspector/tui/screen.h \
	inspector/tui/status.c inspector/tui/stepping.c inspector/tui/stop.c \
	inspector/tui/terminal.c inspector/tui/terminal.h inspector/tui/views.c \
	inspector/tui/panes/arrows.c inspector/tui/panes/chart.c inspector/tui/panes/groups.c \
	inspector/tui/panes/memory.c inspector/tui/panes/memory.h \
	inspector/tui/panes/memory_cursor.c inspector/tui/panes/memory_rows.c \
	inspector/tui/panes/memory_window.c inspector/tui/panes/neighbours.c \
	inspector/tui/panes/overview.c inspector/tui/panes/panes.h inspector/tui/panes/picture.c \
	inspector/tui/panes/picture.h inspector/tui/panes/picture_draw.c \
	inspector/tui/panes/report.c inspector/tui/panes/retained.c inspector/tui/panes/roots.c \
	inspector/tui/panes/script.c inspector/tui/panes/source.c inspector/tui/panes/stack.c \
	inspector/tui/panes/value.c inspector/tui/panes/word.c inspector/tui/panes/work.c \
	inspector/tui/picture/canvas.c inspector/tui/picture/canvas.h \
	inspector/tui/picture/grid.c inspector/tui/picture/grid.h \
	inspector/tui/picture/painter.c inspector/tui/picture/painter.h

demo_files = \
	inspector/demos/10-pop-shared.sim inspector/demos/11-polarity.sim \
	inspector/demos/12-garbage.sim inspector/demos/13-senior.sim \
	inspector/demos/14-big-atom.sim inspector/demos/15-out-of-room.sim \
	inspector/demos/16-split-stack.sim inspector/demos/17-survivors.sim \
	inspector/demos/20-nock-decrement.sim \
	inspector/demos/21-nock-list.sim inspector/demos/22-nock-overflow.sim \
	inspector/demos/30-candy-cascade.sim inspector/demos/31-candy-sharing.sim \
	inspector/demos/32-candy-constants.sim inspector/demos/33-candy-leak.sim \
	inspector/demos/34-candy-double-drop.sim inspector/demos/40-mellow-tree.sim \
	inspector/demos/41-mellow-cycle.sim inspector/demos/42-mellow-stale-slot.sim \
	inspector/demos/43-mellow-channel.sim inspector/demos/44-mellow-closure.sim \
	inspector/demos/45-mellow-null-gap.sim inspector/demos/50-btype-packing.sim \
	inspector/demos/51-btype-cascade.sim inspector/demos/52-btype-growth.sim \
	inspector/demos/53-btype-cycle.sim

unit_sources = \
	tests/unit/analysis.c tests/unit/base.c tests/unit/btype.c tests/unit/btype_allocators.c \
	tests/unit/candy.c tests/unit/candy_check.c tests/unit/canvas.c \
	tests/unit/declarations.c tests/unit/described.c tests/unit/extensions.c \
	tests/unit/fuzz_cases.c tests/unit/library.c tests/unit/mellow_check.c \
	tests/unit/mellow_collector.c tests/unit/mellow_layout.c tests/unit/memory.c \
	tests/unit/newmars_check.c tests/unit/newmars_collector.c tests/unit/newmars_layout.c \
	tests/unit/pieces.c tests/unit/sql.c tests/unit/support.c tests/unit/support.h \
	tests/unit/text.c tests/unit/threads.c tests/unit/types.c tests/unit/words.c

python_tests = \
	tests/commands/test_backtraces.py tests/commands/test_btype.py \
	tests/commands/test_btype_images.py tests/commands/test_c_names.py \
	tests/commands/test_candy.py tests/commands/test_candy_2025.py \
	tests/commands/test_collectors.py tests/commands/test_cores.py \
	tests/commands/test_debugger.py tests/commands/test_debugger_exports.py \
	tests/commands/test_describe.py tests/commands/test_described.py \
	tests/commands/test_described_heaps.py tests/commands/test_described_ocaml.py \
	tests/commands/test_docs.py tests/commands/test_functions.py tests/commands/test_gdb.py \
	tests/commands/test_limits.py tests/commands/test_lists.py tests/commands/test_lua.py \
	tests/commands/test_marks.py tests/commands/test_mellow.py tests/commands/test_modules.py \
	tests/commands/test_newmars.py tests/commands/test_newmars_cores.py \
	tests/commands/test_newmars_depth.py tests/commands/test_newmars_hoon.py \
	tests/commands/test_newmars_nock.py tests/commands/test_nockvm.py \
	tests/commands/test_ocaml.py tests/commands/test_output.py tests/commands/test_packed.py \
	tests/commands/test_pastes.py tests/commands/test_process.py tests/commands/test_query.py \
	tests/commands/test_read_back.py tests/commands/test_released.py \
	tests/commands/test_safety.py tests/commands/test_snapshots.py \
	tests/commands/test_text_forms.py tests/commands/test_threads.py \
	tests/commands/test_tutorial.py tests/commands/test_unknown_version.py \
	tests/commands/test_unknowns.py tests/commands/test_untrusted_code.py \
	tests/commands/test_usage.py tests/commands/test_verify.py \
	tests/corpus/test_btype.py tests/corpus/test_candy.py tests/corpus/test_mellow.py \
	tests/corpus/test_newmars.py tests/corpus/test_newmars_traces.py \
	tests/corpus/test_nockvm.py tests/corpus/test_ocaml.py \
	tests/screen/test_code.py tests/screen/test_corpus.py tests/screen/test_files.py \
	tests/screen/test_panes.py tests/screen/test_stepping.py tests/screen/test_terminal.py \
	tests/screen/test_views.py

test_files = \
	tests/bench/bench.h tests/bench/copy.c tests/bench/devtools.mjs tests/bench/generate.c \
	tests/bench/igraph.c tests/bench/nouns.json tests/bench/runtimes.py tests/bench/run.py tests/bench/terminal.py \
	tests/commands/cells.py tests/commands/classes.py tests/commands/cores.py \
	tests/commands/nockvm.py \
	tests/data/descriptions/pebble.json \
	tests/data/library-1/heapscope.h tests/data/library-1/user.c \
	tests/data/orders.mlo tests/data/pop-shared.screen \
	tests/data/snapshots/btype.json tests/data/snapshots/btype.sim \
	tests/data/snapshots/candy-v1.json tests/data/snapshots/candy-v1.sim \
	tests/data/snapshots/candy-v2.json tests/data/snapshots/candy-v2.sim \
	tests/data/snapshots/mellow-core.json tests/data/snapshots/mellow.json \
	tests/data/snapshots/mellow.sim tests/data/snapshots/newmars-copying.json \
	tests/data/snapshots/newmars-core.json tests/data/snapshots/newmars.json \
	tests/data/snapshots/newmars.sim tests/data/snapshots/nockvm.json \
	tests/data/snapshots/pebble.json \
	tests/data/snapshots/phases \
	tests/fuzz/cases/binary/huge-unsaved-frame \
	tests/fuzz/cases/binary/huge-unsaved-persistent-arena \
	tests/fuzz/cases/mellow/push-on-a-damaged-stack \
	tests/fuzz/cases/snapshot/block-at-zero \
	tests/fuzz/cases/snapshot/persistent-arena-at-zero \
	tests/fuzz/cases/text/long-repeat \
	tests/fuzz/classes.json \
	tests/fuzz/fuzzer.mk tests/fuzz/lisp.json tests/fuzz/main.c tests/fuzz/run \
	tests/fuzz/scripts/btype.sim tests/fuzz/scripts/candy.sim \
	tests/fuzz/scripts/candy-2025.sim tests/fuzz/scripts/hoon.sim \
	tests/fuzz/seeds.py \
	tests/harness.py tests/installed.sh \
	tests/peers/devtools.mjs tests/peers/nock.mjs tests/peers/package.json \
	tests/programs/cells.c tests/programs/churn.lua tests/programs/churn.ml \
	tests/programs/copier.c tests/programs/grower.c tests/programs/holders.ml \
	tests/programs/holders_5.ml tests/programs/holders_stubs.c tests/programs/host.c \
	tests/programs/linger.c tests/programs/lua_host.c tests/programs/marker.c \
	tests/programs/mellow.c tests/programs/names.c tests/programs/unruly.c tests/programs/names.json \
	tests/programs/newmars.c tests/programs/pages.c tests/programs/styles.c \
	tests/programs/sweeper.c tests/programs/values.ml tests/programs/mutator.c \
	tests/programs/no_ptrace.c tests/programs/slider.c \
	tests/screen/picture.py tests/screen/terminal.py

doc_pages = \
	docs/architecture.md docs/btype.md docs/c-names.md docs/candy.md docs/collectors.md \
	docs/commands.md docs/debugging.md docs/describe.md \
	docs/developing.md docs/dumps.md docs/fuzzing.md docs/gdb.md docs/installing.md \
	docs/library.md docs/limits.md docs/lua.md docs/mellow.md docs/newmars.md docs/nockvm.md \
	docs/ocaml.md docs/own-runtimes.md \
	docs/performance.md docs/programs.md docs/query.md \
	docs/screen.md docs/screen.svg docs/scripts.md \
	docs/snapshot.md docs/tutorial.md docs/verify.md

doc_files = \
	docs/debugging/shop.sim \
	docs/examples/cell.txt \
	docs/schemas/description.schema.json docs/schemas/snapshot.schema.json \
	docs/tutorial/pebble.c
