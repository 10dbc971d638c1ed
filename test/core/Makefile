# Tests of src/core, without PostgreSQL, under AddressSanitizer and UndefinedBehaviorSanitizer.
#
#   make -C test/core check [BUILD_DIR=directory] [ISLIST_SEED=number] [ONLY=part-of-a-test's-name]
#
# The output is TAP.  Without BUILD_DIR, the build is in a temporary directory.

SRC = ../../src
CFLAGS = -O1 -g -fno-omit-frame-pointer
WARNINGS = -Wall -Wextra -Wdeclaration-after-statement -Wmissing-prototypes -Wshadow -Wvla
SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all

ifndef BUILD_DIR

check:
	@dir=$$(mktemp -d) && trap 'rm -rf "$$dir"' EXIT && $(MAKE) -s check BUILD_DIR="$$dir"

else

vpath %.c $(SRC)/core
OBJS = $(patsubst %.c,$(BUILD_DIR)/%.o,$(notdir $(wildcard *.c $(SRC)/core/*.c)))

check: $(BUILD_DIR)/test_core
	@$< $(ONLY)

$(BUILD_DIR)/test_core: $(OBJS)
	$(CC) $(CFLAGS) $(SANITIZE) -o $@ $^

$(BUILD_DIR)/%.o: %.c $(wildcard *.h $(SRC)/core/*.h) Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(WARNINGS) $(SANITIZE) $(RENAMES) -I$(SRC) -c -o $@ $<

# pool.c stands between the list and the arena, to refuse allocations and to poison free space.
# The arena keeps its free lists in that space, so it must not see the poison.
$(BUILD_DIR)/arena.o: RENAMES = $(foreach f,alloc try_alloc try_alloc_hot free,-Disl_$(f)=real_$(f))
$(BUILD_DIR)/arena.o: SANITIZE += -fno-sanitize=address

endif

.PHONY: check
