/*
 * entry.h
 *		How a summary lays one key out in memory.
 *
 * An entry is a count of four bytes, if keys are counted, and then each field:
 * an integer in four or eight bytes, or else a length and that many bytes.  A
 * length takes one byte, or five from 255 on.  An opaque field's bytes are a
 * datum, so they are aligned, and so then are whole entries.  Padding is zero:
 * two entries of the same bytes have the same key.
 */
#ifndef BLOOM_SUMMARY_ENTRY_H
#define BLOOM_SUMMARY_ENTRY_H

#include "exec/summary/key_columns.h"

#define LONG_LENGTH 255

typedef struct EntryLayout
{
	KeyColumns *columns;
	size_t count_size; /* 0 or 4 */
} EntryLayout;

BF_INLINE bool
field_is_integer(const KeyColumn *column, KeyForm form)
{
	return form == KEY_WORD || (form == KEY_OPAQUE && column->by_value);
}

BF_INLINE bool
field_is_narrow(const KeyColumn *column, KeyForm form)
{
	return form == KEY_WORD && column->length != sizeof(int64);
}

/* Returns where the next field begins. */
BF_INLINE const uint8 *
entry_read_field(const KeyColumn *column, KeyForm form, const uint8 *at,
				 KeyField *field)
{
	*field = (KeyField){0};
	if (field_is_narrow(column, form))
	{
		field->word = (int32) bf_load32(at);
		return at + sizeof(int32);
	}
	if (field_is_integer(column, form))
	{
		field->word = (int64) bf_load64(at);
		return at + sizeof(int64);
	}
	field->length = *at++;
	if (unlikely(field->length == LONG_LENGTH))
	{
		field->length = bf_load32(at);
		at += sizeof(uint32);
	}
	if (form == KEY_OPAQUE)
		at = (const uint8 *) MAXALIGN(at);
	field->bytes = (const char *) at;
	return at + field->length;
}

/* Returns where the next entry begins. */
static inline const uint8 *
entry_read(const EntryLayout *layout, const uint8 *entry, KeyField *fields)
{
	const KeyColumns *columns = layout->columns;
	const uint8 *at = entry + layout->count_size;

	for (int i = 0; i < columns->count; i++)
		at = entry_read_field(&columns->column[i], columns->column[i].form, at,
							  &fields[i]);
	return columns->has_opaque ? (const uint8 *) MAXALIGN(at) : at;
}

/* No entry of these fields is longer. */
static inline size_t
entry_room(const KeyColumns *columns, const KeyField *fields)
{
	size_t room = sizeof(uint32) + MAXIMUM_ALIGNOF;

	for (int i = 0; i < columns->count; i++)
		room += sizeof(int64) + MAXIMUM_ALIGNOF + fields[i].length;
	return room;
}

static inline uint8 *
pad_to_alignment(uint8 *at)
{
	while (at != (uint8 *) MAXALIGN(at))
		*at++ = 0;
	return at;
}

/* Returns where the first field begins. */
static inline uint8 *
entry_begin(size_t count_size, uint8 *at)
{
	if (count_size > 0)
		bf_store32(at, 1);
	return at + count_size;
}

static inline uint8 *
entry_write_word(int64 word, bool is_narrow, uint8 *at)
{
	if (is_narrow)
	{
		bf_store32(at, (uint32) word);
		return at + sizeof(int32);
	}
	bf_store64(at, (uint64) word);
	return at + sizeof(int64);
}

static inline uint8 *
entry_write_field(const KeyColumn *column, KeyField field, uint8 *at)
{
	if (field_is_integer(column, column->form))
		return entry_write_word(field.word,
								field_is_narrow(column, column->form), at);
	*at++ = (uint8) Min(field.length, LONG_LENGTH);
	if (field.length >= LONG_LENGTH)
	{
		bf_store32(at, field.length);
		at += sizeof(uint32);
	}
	if (column->form == KEY_OPAQUE)
		at = pad_to_alignment(at);
	/* NOLINTNEXTLINE(*NonNullParamChecker): only an integer has no bytes */
	memcpy(at, field.bytes, field.length);
	return at + field.length;
}

/* Returns where the next entry begins. */
static inline uint8 *
entry_write(const EntryLayout *layout, const KeyField *fields, uint8 *at)
{
	const KeyColumns *columns = layout->columns;

	at = entry_begin(layout->count_size, at);
	for (int i = 0; i < columns->count; i++)
		at = entry_write_field(&columns->column[i], fields[i], at);
	return columns->has_opaque ? pad_to_alignment(at) : at;
}

/* In place of a KeyForm: the columns say which each is. */
#define ANY_FORMS ((KeyForm) -1)

/* Are the fields that an entry keeps from "at" on equal to these? */
BF_INLINE bool
entry_fields_equal(const EntryLayout *layout, const uint8 *at,
				   KeyColumns *columns, KeyForm form, const KeyField *fields)
{
	for (int i = 0; i < (form == ANY_FORMS ? columns->count : 1); i++)
	{
		const KeyColumn *kept = &layout->columns->column[i];
		KeyForm own = form == ANY_FORMS ? kept->form : form;
		KeyField field;

		at = entry_read_field(kept, own, at, &field);
		if (!key_fields_equal(&columns->column[i], kept, own, fields[i], field))
			return false;
	}
	return true;
}

#endif
