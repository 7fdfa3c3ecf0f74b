/*
 * name.h
 *		The syntax of a Parquet type's name: DECIMAL(9, 2), INT(bitWidth=8, ...)
 */
#ifndef BF_PARQUET_NAME_H
#define BF_PARQUET_NAME_H

#include <stdbool.h>

#define BF_WORD_SIZE 24
#define BF_MAX_PARAMETERS 2

/* All words are in lower case. */
typedef struct BfParameter
{
	char key[BF_WORD_SIZE]; /* empty if it goes by position */
	char value[BF_WORD_SIZE];
} BfParameter;

typedef struct BfTypeName
{
	char word[BF_WORD_SIZE];
	BfParameter parameters[BF_MAX_PARAMETERS];
	int count;
	int taken;
} BfTypeName;

extern bool bf_read_type_name(BfTypeName *name, const char *text);
extern const char *bf_take_parameter(BfTypeName *name, const char *key);

#endif
