EXTENSION = islist_ext
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(dir $(firstword $(MAKEFILE_LIST)))$(EXTENSION).control)

MODULE_big = islist_ext
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))
DATA_built = sql/$(EXTENSION)--$(EXTVERSION).sql
PG_CPPFLAGS = -Isrc -DISLIST_VERSION='"$(EXTVERSION)"'

# Inputs are under test/, but expected/ is here, where only --outputdir makes every version look.
TEST_OPTS = --inputdir=test --outputdir=. --load-extension=$(EXTENSION) --encoding=UTF8 --no-locale
REGRESS = $(basename $(notdir $(sort $(wildcard test/sql/*.sql))))
REGRESS_OPTS = $(TEST_OPTS)

# The specs named prepared* need two-phase commit, which a stock server has turned off.
SPECS = $(basename $(notdir $(sort $(wildcard test/specs/*.spec))))
MAX_PREPARED = $(shell '$(bindir)/psql' -XAt -d postgres -c 'SHOW max_prepared_transactions')
ISOLATION = $(if $(filter-out 0,$(MAX_PREPARED)),$(SPECS),$(filter-out prepared%,$(SPECS)))
ISOLATION_OPTS = $(TEST_OPTS)

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
override with_llvm = no
include $(PGXS)

$(OBJS): $(wildcard src/*.h src/*/*.h) $(EXTENSION).control

sql/$(EXTENSION)--$(EXTVERSION).sql: sql/$(EXTENSION).sql
	cp $< $@
