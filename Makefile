EXTENSION = islist_ext
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(dir $(firstword $(MAKEFILE_LIST)))$(EXTENSION).control)

MODULE_big = islist_ext
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))
# A released script is never edited.  CREATE EXTENSION runs the first, and then each update.
DATA = $(sort $(wildcard sql/$(EXTENSION)--*.sql))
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

ifeq ($(PORTNAME),linux)
SHLIB_LINK += -Wl,--version-script=src/exports.map
endif

$(OBJS): $(wildcard src/*.h src/*/*.h) $(EXTENSION).control

# Packages.  The files that hold the version are made from templates.
META.json debian/changelog: %: %.in $(EXTENSION).control
	sed -e 's/@VERSION@/$(EXTVERSION)/' -e "s/@DATE@/$$(date -R)/" $< >$@

# The last commit, as an archive for PGXN.
dist: META.json
	git archive --prefix=$(EXTENSION)-$(EXTVERSION)/ --add-file=$< -o $(EXTENSION)-$(EXTVERSION).zip HEAD

# A package for each version of PostgreSQL that this Debian supports, in the parent directory.
deb: debian/changelog
	touch debian/control
	pg_buildext updatecontrol
	dpkg-buildpackage --build=binary --no-sign --post-clean

.PHONY: dist deb
