/*-------------------------------------------------------------------------
 *
 * quoting.c
 *	  Quoting the names in SQL that the server has printed.
 *
 * The server quotes only the names that are keywords in its own version.  A column "system_user",
 * stored bare by PostgreSQL 15, would be a function call to 16.  So we store all names quoted, and
 * quote those that 1.0.0 stored bare before we parse them.  That needs no list of any version's
 * keywords, because the server prints keywords in capitals, and a bare name never has one.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/keywords.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "condition/quoting.h"

#define NAME_START "abcdefghijklmnopqrstuvwxyz_"
#define NAME_REST  NAME_START "0123456789"
#define WORD_REST  NAME_REST "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* The keywords that are printed in lower case and alone.  As names they were always quoted. */
static const char *const lower_case_keywords[] = {
	"bigint",  "bit",  "boolean",  "character", "false",	 "integer", "interval",
	"numeric", "real", "smallint", "time",		"timestamp", "true"};

static bool
starts_name(char c)
{
	return (c >= 'a' && c <= 'z') || c == '_';
}

/* The length of the word, quoted name, string or other character at the start of a text. */
static size_t
token_length(const char *text)
{
	const char *end = text;

	if (*text != '"' && *text != '\'')
		return Max(strspn(text, WORD_REST), 1);
	while (*end == *text)
	{
		if ((end = strchr(end + 1, *text)) == NULL)
			return strlen(text);
		end++;
	}
	return end - text;
}

/* The length of the words at the start of a text that make a type, as "double precision" does. */
static size_t
phrase_length(const char *text)
{
	size_t length = strspn(text, NAME_REST);

	while (text[length] == ' ' && starts_name(text[length + 1]))
		length += 1 + strspn(text + length + 1, NAME_REST);
	return length;
}

static bool
is_lower_case_keyword(const char *word, size_t length)
{
	for (size_t i = 0; i < lengthof(lower_case_keywords); i++)
	{
		if (strncmp(word, lower_case_keywords[i], length) == 0 &&
			lower_case_keywords[i][length] == '\0')
			return true;
	}
	return false;
}

static bool
is_plain_name(const char *name, size_t length)
{
	return starts_name(name[0]) && strspn(name, NAME_REST) == length;
}

/* Would this version of the server take a name in lower case for something else? */
static bool
is_reserved(const char *name, size_t length)
{
	char word[NAMEDATALEN] = "";
	int	 keyword;

	memcpy(word, name, Min(length, sizeof(word) - 1));
	keyword = ScanKeywordLookup(word, &ScanKeywords);
	return keyword >= 0 && ScanKeywordCategories[keyword] != UNRESERVED_KEYWORD;
}

/* This trusts nothing about the text. */
char *
requote(const char *text, Quoting quoting)
{
	StringInfoData out;

	initStringInfo(&out);
	while (*text != '\0')
	{
		size_t		length = token_length(text);
		bool		quoted = *text == '"' && length > 2 && text[length - 1] == '"';
		const char *name = quoted ? text + 1 : text;
		size_t		name_length = quoted ? length - 2 : length;
		bool		is_name = is_plain_name(name, name_length);

		CHECK_FOR_INTERRUPTS();
		if (is_name && !quoted)
		{
			length = phrase_length(text);
			is_name = length == name_length && !is_lower_case_keyword(text, length);
		}

		if (!is_name)
			appendBinaryStringInfo(&out, text, (int) length);
		else if (quoting == QUOTE_ALL || is_reserved(name, name_length))
		{
			appendStringInfoChar(&out, '"');
			appendBinaryStringInfo(&out, name, (int) name_length);
			appendStringInfoChar(&out, '"');
		}
		else
			appendBinaryStringInfo(&out, name, (int) name_length);
		text += length;
	}
	return out.data;
}
