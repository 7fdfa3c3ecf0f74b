/*
 * main.c
 *		Runs the tests of src/filter.
 */
#include <stdarg.h>
#include <stdio.h>

#include "filter/kinds/blocked.h"
#include "unit/unit.h"

static int checks;
static int failures;

void
check(bool passed, const char *format, ...)
{
	va_list arguments;

	printf("%s %d - ", passed ? "ok" : "not ok", ++checks);
	va_start(arguments, format);
	vprintf(format,
			arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
	va_end(arguments);
	printf("\n");
	failures += !passed;
}

/* The same sequence on every run and every machine. */
uint64_t
random_below(uint64_t limit)
{
	static uint64_t calls;

	return bf_reduce(bf_mix(2026, calls++), limit);
}

int
main(void)
{
	void (*const tests[])(void) = {
		test_bytes,		test_damage,  test_elastic,	 test_growing, test_limits,
		test_multisets, test_overlap, test_overload, test_rates,   test_sorted,
		test_sparse,	test_thrift,  test_back_off};

	bf_choose_kernel();
	printf("# kernel: %s\n", bf_kernel->name);
	for (size_t i = 0; i < BF_LENGTH(tests); i++)
	{
		tests[i]();
		arena_reset();
	}
	printf("1..%d\n", checks);
	return failures > 0;
}
