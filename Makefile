EXTENSION = bloomfilter
EXTVERSION = 1.1.0
DATA = $(wildcard sql/$(EXTENSION)--*.sql)

MODULE_big = bloomfilter
OBJS = bloomfilter.o $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c src/*/*/*.c)))

PG_CPPFLAGS = -Isrc -DBLOOM_VERSION='"$(EXTVERSION)"'
SHLIB_LINK = -lm

# Every file in sql/ but the extension's own scripts is a test.
REGRESS = $(sort $(basename $(notdir $(filter-out $(DATA),$(wildcard sql/*.sql)))))
REGRESS_OPTS = --load-extension=bloomfilter --encoding=UTF8 --no-locale
ISOLATION = $(sort $(basename $(notdir $(wildcard test/isolation/specs/*.spec))))
ISOLATION_OPTS = --load-extension=bloomfilter --inputdir=test/isolation

EXTRA_CLEAN = $(EXTENSION)-*.zip build

# Bitcode would need clang, and JIT has nothing here that is worth inlining.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

# Calls within the module go straight to it, not to a namesake elsewhere.
ifeq ($(PORTNAME),linux)
SHLIB_LINK += -Wl,-Bsymbolic
endif

$(OBJS): $(wildcard src/*.h src/*/*.h src/*/*/*.h)

.PHONY: dist
dist:
	git archive --format=zip --prefix=$(EXTENSION)-$(EXTVERSION)/ \
		--output=$(EXTENSION)-$(EXTVERSION).zip HEAD
