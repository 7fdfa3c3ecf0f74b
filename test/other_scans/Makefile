# test/t/other_scans.pl and node_ids.pl build a copy of this folder.
MODULES = other_scans unnumbered

override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
