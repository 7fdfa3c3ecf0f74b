/*
 * thrift.h
 *		Reading Thrift's compact protocol.
 */
#ifndef BF_PARQUET_THRIFT_H
#define BF_PARQUET_THRIFT_H

#include "filter/host.h"

/* As deep as Thrift's own libraries go by default. */
#define BF_THRIFT_MAX_DEPTH 64

/* The values are those of the protocol. */
typedef enum BfThriftType
{
	BF_THRIFT_STOP, /* ends a struct */
	BF_THRIFT_TRUE,
	BF_THRIFT_FALSE,
	BF_THRIFT_I8,
	BF_THRIFT_I16,
	BF_THRIFT_I32,
	BF_THRIFT_I64,
	BF_THRIFT_DOUBLE,
	BF_THRIFT_BINARY,
	BF_THRIFT_LIST,
	BF_THRIFT_SET,
	BF_THRIFT_MAP,
	BF_THRIFT_STRUCT,
	BF_THRIFT_UUID,
} BfThriftType;

typedef struct BfThriftInput
{
	const uint8_t *next;
	const uint8_t *end;
} BfThriftInput;

/* All zero before a struct's first field. */
typedef struct BfThriftField
{
	int type;
	int64_t id;
} BfThriftField;

/* Whatever is not Thrift gives BF_PARQUET_HEADER. */
extern BfStatus bf_thrift_read_i32(BfThriftInput *input, int64_t *value);
extern BfStatus bf_thrift_next_field(BfThriftInput *input,
									 BfThriftField *field);
extern BfStatus bf_thrift_skip_field(BfThriftInput *input,
									 const BfThriftField *field);

#endif
