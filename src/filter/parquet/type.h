/*
 * type.h
 *		From the type of a Parquet column to the way its filter is probed.
 */
#ifndef BF_PARQUET_TYPE_H
#define BF_PARQUET_TYPE_H

#include "filter/part.h"

typedef struct BfParquetColumn
{
	const char *family;
	BfEncoding encoding;
	BfScaling scaling;
} BfParquetColumn;

extern BfStatus bf_parquet_column(BfParquetColumn *column,
								  const char *physical_type,
								  const char *logical_type);

#endif
