# Builds the fuzzer in the current folder, straight from the sources. `run` calls this.
VPATH = $(SOURCE)
CLANG ?= clang
SANITIZERS = -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
FLAGS = -std=gnu11 -O1 -gline-tables-only -I$(SOURCE) -D_GNU_SOURCE -DPACKAGE_VERSION='"fuzz"'

sources := $(shell cd $(SOURCE) && find core dumps tests/fuzz -name '*.c' ! -name absent.c)
objects := $(sources:%.c=objects/%.o) objects/descriptions.o

fuzzer: $(objects)
	$(CLANG) $(SANITIZERS) -o $@ $^ -lgmp -ldw -lelf -larchive -lz -lcjson -lsqlite3 -lm

# Tracing their comparisons, several for each byte of a snapshot, would take half of all the time.
objects/dumps/io/base64.o objects/dumps/json/writer.o: SANITIZERS += -fno-sanitize-coverage=trace-cmp

objects/%.o: %.c
	mkdir -p $(@D)
	$(CLANG) $(FLAGS) $(SANITIZERS) -MMD -MP -c -o $@ $<

objects/descriptions.o: $(wildcard $(SOURCE)/dumps/descriptions/*.json)
	mkdir -p $(@D)
	sh $(SOURCE)/dumps/io/embed.sh hs_description_files $^ | $(CLANG) $(FLAGS) -xc -c -o $@ -

-include $(objects:.o=.d)
