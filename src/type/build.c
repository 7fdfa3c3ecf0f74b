/*
 * build.c
 *		The aggregate bloom_agg().
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "filter/builder.h"
#include "type/build_shape.h"
#include "type/cache.h"
#include "type/overload.h"
#include "type/state.h"

PG_FUNCTION_INFO_V1(bloom_agg_transition);
PG_FUNCTION_INFO_V1(bloom_agg_rate_transition);
PG_FUNCTION_INFO_V1(bloom_agg_shape_transition);
PG_FUNCTION_INFO_V1(bloom_agg_serialize);
PG_FUNCTION_INFO_V1(bloom_agg_deserialize);
PG_FUNCTION_INFO_V1(bloom_agg_combine);
PG_FUNCTION_INFO_V1(bloom_agg_final);

/* What the groups of a query nearly always have in common. */
typedef struct Recipe
{
	BfPart shape;
	BfWorkspace workspace;
} Recipe;

typedef struct BuildSite
{
	Recipe recipe; /* of the first group; it never changes */
	KeyType *type;
	FilterCache shapes;
} BuildSite;

/* One group.  It is kept within 64 bytes, since there can be millions. */
typedef struct Build
{
	StateTag tag;
	uint32 added;		/* stops counting at its maximum */
	const char *family; /* NULL until the first key */
	BfBuilder builder;
} Build;

/* Followed by the family's name, and then by what the builder saved. */
typedef struct SavedBuild
{
	uint32 added;
	uint32 family_size; /* with its terminator; 0 if none */
	uint8 kind;
	BfPart shape; /* but for its kind, which is a pointer */
} SavedBuild;

static inline BuildSite *
site_of(FunctionCallInfo fcinfo)
{
	FmgrInfo *function = fcinfo->flinfo;

	if (unlikely(function->fn_extra == NULL))
	{
		BuildSite *site =
			MemoryContextAllocZero(function->fn_mcxt, sizeof(BuildSite));

		filter_cache_init(&site->shapes, function->fn_mcxt);
		function->fn_extra = site;
	}
	return function->fn_extra;
}

static Build *
create_build(FunctionCallInfo fcinfo, const BfPart *shape)
{
	MemoryContext context = aggregate_context(fcinfo);
	Build *build = MemoryContextAllocZero(context, sizeof(Build));
	Recipe *recipe = &site_of(fcinfo)->recipe;

	if (recipe->shape.kind != NULL &&
		(recipe->workspace.memory.context != context ||
		 bf_part_compare(&recipe->shape, shape) != 0))
		recipe = MemoryContextAllocZero(context, sizeof(Recipe));
	if (recipe->shape.kind == NULL)
		*recipe = (Recipe){*shape, bloom_workspace(context)};
	build->tag = TAG_BUILD;
	bf_builder_init(&build->builder, &recipe->shape, &recipe->workspace);
	return build;
}

/* A group's first key may have taken the encoding out of its shape. */
static pg_noinline void
check_differing_shape(const Build *build, const BfPart *shape)
{
	BfPart fitted = build->family != NULL
						? bf_shape_for_family(shape, bf_family(build->family))
						: *shape;

	if (bf_part_compare(build->builder.shape, &fitted) != 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg(
				"shape of a bloom filter must be the same for all rows of a group"));
}

/* The group's state, which must be of this shape if it exists. */
static Build *
build_of_shape(FunctionCallInfo fcinfo, const BfPart *shape)
{
	Build *build = state_argument(fcinfo, 0, TAG_BUILD);

	if (build == NULL)
		return create_build(fcinfo, shape);
	if (bf_part_compare(build->builder.shape, shape) != 0)
		check_differing_shape(build, shape);
	return build;
}

static void
fit_shape(Build *build, const char *family)
{
	BfBuilder *builder = &build->builder;
	BfPart fitted = bf_shape_for_family(builder->shape, bf_family(family));

	if (fitted.encoding != builder->shape->encoding)
		builder->shape =
			bf_duplicate(&builder->workspace->memory, &fitted, sizeof(fitted));
}

/* Take in the family of a key, or of another process's keys. */
static pg_noinline void
meet_family(FunctionCallInfo fcinfo, Build *build, const char *family)
{
	const char *both;

	if (build->family == NULL && build->builder.shape->encoding != BF_NATIVE)
		fit_shape(build, family);
	if (build->family == NULL || strcmp(build->family, family) == 0)
	{
		build->family = family;
		return;
	}
	both = family_unify(build->family, family);
	if (both == NULL)
		bloom_raise_filter_mismatch(bf_family(build->family),
									bf_family(family));
	if (both != build->family)
		build->family = MemoryContextStrdup(aggregate_context(fcinfo), both);
}

BF_INLINE void
add_hash(Build *build, uint64_t hash)
{
	build->added += build->added < PG_UINT32_MAX;
	bloom_check(bf_builder_add(&build->builder, hash));
}

BF_INLINE Datum
add_key(FunctionCallInfo fcinfo, Build *build)
{
	BuildSite *site = site_of(fcinfo);
	uint64_t hashes[2];
	int count;

	if (PG_ARGISNULL(1))
		PG_RETURN_POINTER(build);
	if (unlikely(site->type == NULL))
		site->type = key_type_of_argument(fcinfo, 1, false);
	count = key_hash_to_keep(site->type, PG_GETARG_DATUM(1),
							 bf_removes(build->builder.shape->kind), hashes);
	if (unlikely(build->family != site->type->family))
		meet_family(fcinfo, build, site->type->family);
	add_hash(build, hashes[0]);
	if (unlikely(count > 1))
		add_hash(build, hashes[1]);
	PG_RETURN_POINTER(build);
}

/* bloom_agg(key) */
Datum
bloom_agg_transition(PG_FUNCTION_ARGS)
{
	Build *build = state_argument(fcinfo, 0, TAG_BUILD);

	if (unlikely(build == NULL))
	{
		BfPart shape = bf_default_shape();

		build = create_build(fcinfo, &shape);
	}
	return add_key(fcinfo, build);
}

/* Sizing is too slow to do for each row, or even each group. */
static inline bool
has_rate(const BfPart *shape, const NullableDatum *fpr,
		 const NullableDatum *capacity)
{
	if (fpr->isnull || DatumGetFloat8(fpr->value) != shape->target_fpr)
		return false;
	if (capacity == NULL || capacity->isnull)
		return shape->elastic;
	return !shape->elastic &&
		   (uint64) DatumGetInt64(capacity->value) == shape->capacity;
}

static pg_noinline Build *
build_of_rate(FunctionCallInfo fcinfo, const NullableDatum *fpr,
			  const NullableDatum *capacity)
{
	BfPart shape = site_of(fcinfo)->recipe.shape;

	if (shape.kind == NULL || !has_rate(&shape, fpr, capacity))
		shape = build_shape_for_rate(fpr, capacity);
	return build_of_shape(fcinfo, &shape);
}

/* bloom_agg(key, fpr) and bloom_agg(key, fpr, capacity) */
Datum
bloom_agg_rate_transition(PG_FUNCTION_ARGS)
{
	Build *build = state_argument(fcinfo, 0, TAG_BUILD);
	const NullableDatum *fpr = &fcinfo->args[2];
	const NullableDatum *capacity = PG_NARGS() > 3 ? &fcinfo->args[3] : NULL;

	if (unlikely(build == NULL ||
				 !has_rate(build->builder.shape, fpr, capacity)))
		build = build_of_rate(fcinfo, fpr, capacity);
	return add_key(fcinfo, build);
}

/* bloom_agg(key, shape) */
Datum
bloom_agg_shape_transition(PG_FUNCTION_ARGS)
{
	OpenFilter *open;

	aggregate_context(fcinfo);
	if (PG_ARGISNULL(2))
		bloom_raise_null("shape of a bloom filter");
	open = filter_cache_open(&site_of(fcinfo)->shapes, PG_GETARG_DATUM(2));
	return add_key(fcinfo, build_of_shape(fcinfo, &open->shape));
}

static Datum
save_build(const Build *build)
{
	BfMemory memory = bloom_current_memory();
	SavedBuild header = {
		.added = build->added,
		.family_size =
			build->family != NULL ? (uint32) strlen(build->family) + 1 : 0,
		.kind = build->builder.shape->kind->id,
		.shape = *build->builder.shape,
	};
	uint64 size = sizeof(header) + header.family_size +
				  bf_builder_saved_size(&build->builder);
	BfValue saved;

	if (size > MaxAllocSize - BLCKSZ)
		ereport(
			ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("too many distinct keys to pass between processes"),
			errhint(
				"Give the filter a capacity, or set max_parallel_workers_per_gather to 0."));
	saved = bf_allocate_value(&memory, (size_t) size);
	memcpy(saved.bytes, &header, sizeof(header));
	bf_copy(saved.bytes + sizeof(header), build->family, header.family_size);
	bf_builder_save(&build->builder,
					saved.bytes + sizeof(header) + header.family_size);
	return bloom_to_datum(saved);
}

/* Not strict: a worker that saw no rows still reports the shape. */
Datum
bloom_agg_serialize(PG_FUNCTION_ARGS)
{
	Build *build = state_argument(fcinfo, 0, TAG_BUILD);
	BfPart shape;
	Datum saved;

	if (build == NULL)
	{
		if (!build_shape_without_rows(fcinfo, &shape))
			PG_RETURN_NULL();
		return save_build(&(Build){.builder.shape = &shape});
	}
	saved = save_build(build);
	if (state_is_spent(fcinfo))
		bf_builder_release(&build->builder);
	return saved;
}

Datum
bloom_agg_deserialize(PG_FUNCTION_ARGS)
{
	return deserialize_state(fcinfo, TAG_SAVED_BUILD);
}

Datum
bloom_agg_combine(PG_FUNCTION_ARGS)
{
	SavedState *theirs = state_argument(fcinfo, 1, TAG_SAVED_BUILD);
	SavedBuild saved;
	const char *family;
	Build *build;

	if (theirs == NULL)
	{
		fcinfo->isnull = PG_ARGISNULL(0);
		return PG_GETARG_DATUM(0);
	}
	memcpy(&saved, VARDATA_ANY(theirs->bytes), sizeof(saved));
	saved.shape.kind = bf_kind_by_id(saved.kind);
	family = VARDATA_ANY(theirs->bytes) + sizeof(saved);
	build = state_argument(fcinfo, 0, TAG_BUILD);
	if (build == NULL)
		build = create_build(fcinfo, &saved.shape);
	if (saved.family_size > 0 &&
		(build->family == NULL || strcmp(build->family, family) != 0))
		meet_family(fcinfo, build,
					MemoryContextStrdup(aggregate_context(fcinfo), family));
	if (bf_part_compare(build->builder.shape, &saved.shape) != 0)
		check_differing_shape(build, &saved.shape);
	build->added += Min(saved.added, PG_UINT32_MAX - build->added);
	bloom_check(bf_builder_merge(&build->builder,
								 (const uint8 *) family + saved.family_size));
	PG_RETURN_POINTER(build);
}

Datum
bloom_agg_final(PG_FUNCTION_ARGS)
{
	Build *build = state_argument(fcinfo, 0, TAG_BUILD);
	BfMemory memory = bloom_current_memory();
	BfPart shape;
	BfValue value;

	if (build == NULL && !build_shape_without_rows(fcinfo, &shape))
		shape = bf_default_shape();
	if (build != NULL)
		shape = *build->builder.shape;
	if (build == NULL || build->family == NULL)
		return bloom_empty_datum(&shape);

	family_check_complete(build->family);
	bloom_check(bf_builder_finish(&build->builder, bf_family(build->family),
								  &value, &memory));
	if (!shape.elastic && shape.capacity != 0 && build->added > shape.capacity)
		overload_warn_of_build(fcinfo, &shape, value);
	return bloom_result(value);
}
