EXTENSION = bloomfilter
EXTVERSION = 1.2.0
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

# scripts/compare as one file.  It needs Python, which the extension does not.
ifneq ($(shell command -v python3),)
SCRIPTS_built = bloomfilter-compare
endif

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

bloomfilter-compare: scripts/compare $(wildcard scripts/lib/comparison/*.py)
	rm -rf build/compare
	$(MKDIR_P) build/compare/lib/comparison
	cp $< build/compare/__main__.py
	cp $(filter %.py,$^) build/compare/lib/comparison
	python3 -m zipapp build/compare --python '/usr/bin/env python3' --output $@

# Users who are not superusers may load only what is in plugins/.  A link, so
# that the server knows both paths for one library and loads it once.
PLUGIN = $(DESTDIR)$(pkglibdir)/plugins/$(MODULE_big)$(DLSUFFIX)

.PHONY: install-plugin uninstall-plugin
install: install-plugin
install-plugin: install-lib
	$(MKDIR_P) '$(DESTDIR)$(pkglibdir)/plugins'
	ln -sf '../$(MODULE_big)$(DLSUFFIX)' '$(PLUGIN)'

uninstall: uninstall-plugin
uninstall-plugin:
	rm -f '$(PLUGIN)'

.PHONY: dist
dist:
	git archive --format=zip --prefix=$(EXTENSION)-$(EXTVERSION)/ \
		--output=$(EXTENSION)-$(EXTVERSION).zip HEAD
