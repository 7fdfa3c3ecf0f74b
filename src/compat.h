/*
 * compat.h
 *		Everything that differs between PostgreSQL 15, 16, 17 and 18.
 */
#ifndef BLOOM_COMPAT_H
#define BLOOM_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "bloomfilter needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define TUPLES_RETURNED(status) ((status)->counts.tuples_returned)
#else
#define TUPLES_RETURNED(status) ((status)->t_counts.t_tuples_returned)
#endif

/* The server's macro for this changed its name and its place in 18. */
#define BLOOM_NORETURN __attribute__((noreturn))

#include "commands/explain.h"
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/* Joins in which an outer row without a partner has no effect. */
#if PG_VERSION_NUM >= 180000
#define IS_RIGHT_JOIN(type)                                                    \
	((type) == JOIN_RIGHT || (type) == JOIN_RIGHT_ANTI ||                      \
	 (type) == JOIN_RIGHT_SEMI)
#elif PG_VERSION_NUM >= 160000
#define IS_RIGHT_JOIN(type) ((type) == JOIN_RIGHT || (type) == JOIN_RIGHT_ANTI)
#else
#define IS_RIGHT_JOIN(type) ((type) == JOIN_RIGHT)
#endif

#if PG_VERSION_NUM >= 180000
#define COPY_DISABLED_NODES(to, from)                                          \
	((to)->disabled_nodes = (from)->disabled_nodes)
#else
#define COPY_DISABLED_NODES(to, from) ((void) 0)
#endif

/* Dates and timestamps got hash functions of their own. */
#if PG_VERSION_NUM >= 180000
#define IS_INT4_HASH(function)                                                 \
	((function) == F_HASHINT4 || (function) == F_HASHDATE)
#else
#define IS_INT4_HASH(function) ((function) == F_HASHINT4)
#endif

#if PG_VERSION_NUM >= 180000
#define BLOOM_MODULE_MAGIC                                                     \
	PG_MODULE_MAGIC_EXT(.name = "bloomfilter", .version = BLOOM_VERSION)
#else
#define BLOOM_MODULE_MAGIC PG_MODULE_MAGIC
#endif

#endif
