# Built by test/t/other_scans.pl, in a folder of its own.
MODULES = other_scans

override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
