#include "lib/suggest.h"

#include <ctype.h>
#include <string.h>

#include "lib/util.h"

enum {
	LONGEST_WORD = 64,
	LETTERS_PER_SLIP = 4,
};

static bool same_letter(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours. */
static unsigned int edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
	unsigned char cost[LONGEST_WORD + 1][LONGEST_WORD + 1];

	for (size_t i = 0; i <= a_length; i++) {
		for (size_t j = 0; j <= b_length; j++) {
			int least;

			if (!i || !j) {
				cost[i][j] = (unsigned char)(i + j);
				continue;
			}
			least = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
			least = MIN(least, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
			    same_letter(a[i - 2], b[j - 1]))
				least = MIN(least, cost[i - 2][j - 2] + 1);
			cost[i][j] = (unsigned char)least;
		}
	}
	return cost[a_length][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
	size_t typed_length = strlen(suggestion->typed);
	size_t length = strlen(candidate);
	unsigned int allowed = 1 + (unsigned int)typed_length / LETTERS_PER_SLIP;
	unsigned int distance;

	if (typed_length > LONGEST_WORD || length > LONGEST_WORD)
		return;
	distance = edit_distance(suggestion->typed, typed_length, candidate, length);
	/* An abbreviation counts, but loses to any closer spelling. */
	if (typed_length > 2 && strncasecmp(suggestion->typed, candidate, typed_length) == 0)
		distance = MIN(distance, allowed);
	if (distance > allowed || (suggestion->best && distance >= suggestion->distance))
		return;
	suggestion->best = candidate;
	suggestion->distance = distance;
}
