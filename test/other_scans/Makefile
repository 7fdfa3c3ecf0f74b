# test/t/other_scans.pl builds a copy of this folder.
MODULES = other_scans

override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
