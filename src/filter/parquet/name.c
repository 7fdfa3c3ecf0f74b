/*
 * name.c
 *		The syntax of a Parquet type's name: DECIMAL(9, 2), INT(bitWidth=8, ...)
 */
#include "filter/parquet/name.h"

#include <string.h>

#define BLANKS " \t\r\n"
#define WORD_CHARACTERS                                                        \
	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

static bool
read_word(const char **text, char word[BF_WORD_SIZE])
{
	const char *start = *text + strspn(*text, BLANKS);
	size_t length = strspn(start, WORD_CHARACTERS);

	if (length == 0 || length >= BF_WORD_SIZE)
		return false;
	for (size_t i = 0; i < length; i++)
		word[i] =
			(char) (start[i] >= 'A' && start[i] <= 'Z' ? start[i] - 'A' + 'a'
													   : start[i]);
	word[length] = '\0';
	*text = start + length;
	return true;
}

static bool
read_mark(const char **text, char mark)
{
	*text += strspn(*text, BLANKS);
	if (**text != mark)
		return false;
	(*text)++;
	return true;
}

static bool
read_parameter(const char **text, BfParameter *parameter)
{
	if (!read_word(text, parameter->value))
		return false;
	if (!read_mark(text, '='))
		return true;
	memcpy(parameter->key, parameter->value, BF_WORD_SIZE);
	return read_word(text, parameter->value);
}

bool
bf_read_type_name(BfTypeName *name, const char *text)
{
	*name = (BfTypeName){0};
	if (!read_word(&text, name->word))
		return false;
	if (read_mark(&text, '('))
	{
		do
		{
			if (name->count == BF_MAX_PARAMETERS ||
				!read_parameter(&text, &name->parameters[name->count++]))
				return false;
		} while (read_mark(&text, ','));
		if (!read_mark(&text, ')'))
			return false;
	}
	return read_mark(&text, '\0');
}

/* The value for a key, else the next by position, else NULL.  Ask in order. */
const char *
bf_take_parameter(BfTypeName *name, const char *key)
{
	int position = name->taken++;

	for (int i = 0; i < name->count; i++)
	{
		if (strcmp(name->parameters[i].key, key) == 0)
			return name->parameters[i].value;
	}
	return position < name->count && name->parameters[position].key[0] == '\0'
			   ? name->parameters[position].value
			   : NULL;
}
