# The programs that test and time src/filter without a server.  Run from the
# project's root: make -f test/Makefile TARGET

OUT ?= build
PG_CONFIG ?= pg_config
CFLAGS ?= -O2 -g
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all

HEADERS = $(wildcard src/filter/*.h src/filter/*/*.h test/*/*.h)
LIBRARY = $(wildcard src/filter/*.c src/filter/*/*.c) test/lib/arena.c
INCLUDES = -Isrc -Itest
FUZZERS = $(OUT)/fuzz_binary $(OUT)/fuzz_text $(OUT)/fuzz_parquet $(OUT)/fuzz_stored

.PHONY: unit fuzzers
unit: $(OUT)/unit
fuzzers: $(FUZZERS) $(OUT)/fuzz_seeds

$(OUT)/unit: $(LIBRARY) src/stats/back_off.c src/stats/back_off.h $(wildcard test/unit/*.c) $(HEADERS)
	@mkdir -p $(OUT)
	$(CC) $(CFLAGS) $(SANITIZE) $(INCLUDES) $(LDFLAGS) -o $@ $(filter %.c,$^) -lm

$(OUT)/bench_filters: $(LIBRARY) bench/filters.c $(HEADERS)
	@mkdir -p $(OUT)
	$(CC) $(CFLAGS) $(INCLUDES) -o $@ $(filter %.c,$^) -lbloom -lm

FUZZ_CC = clang -O1 -g $(SANITIZE) $(INCLUDES) -isystem $(shell $(PG_CONFIG) --includedir-server)
FUZZ_OBJECTS = $(patsubst %.c,$(OUT)/fuzz/%.o,$(LIBRARY) src/type/text_form.c test/fuzz/exercise.c)
FUZZ_LIBS = -L$(shell $(PG_CONFIG) --pkglibdir) -L$(shell $(PG_CONFIG) --libdir) -lpgcommon -lpgport -lm
.SECONDARY: $(FUZZ_OBJECTS)

$(OUT)/fuzz/%.o: %.c $(HEADERS)
	@mkdir -p $(@D)
	$(FUZZ_CC) -fsanitize=fuzzer-no-link -c -o $@ $<

$(OUT)/fuzz_seeds: test/fuzz/seeds.c $(FUZZ_OBJECTS)
	$(FUZZ_CC) -fsanitize=fuzzer-no-link -o $@ $^ $(FUZZ_LIBS)

$(OUT)/fuzz_%: test/fuzz/%.c $(FUZZ_OBJECTS)
	$(FUZZ_CC) -fsanitize=fuzzer -o $@ $^ $(FUZZ_LIBS)
