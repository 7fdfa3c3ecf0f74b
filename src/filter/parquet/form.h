/*
 * form.h
 *		Blocked filters as they stand inside a Parquet file.
 */
#ifndef BF_PARQUET_FORM_H
#define BF_PARQUET_FORM_H

#include "filter/filter.h"
#include "filter/parquet/type.h"

extern BfStatus bf_from_parquet(BfValue *result, const uint8_t *bytes,
								size_t size, const BfParquetColumn *column,
								const BfMemory *memory);
extern BfStatus bf_to_parquet(BfValue *result, const BfFilter *filter,
							  bool float_keys, const BfMemory *memory);

#endif
