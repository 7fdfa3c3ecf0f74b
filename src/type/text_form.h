/*
 * text_form.h
 *		The text form of a filter: its kind, a colon, and base64.
 */
#ifndef BLOOM_TEXT_FORM_H
#define BLOOM_TEXT_FORM_H

#include "filter/filter.h"

extern char *bloom_write_text(const BfFilter *filter, const BfMemory *memory);
extern BfStatus bloom_read_text(BfValue *value, const char *input,
								const BfMemory *memory);

#endif
