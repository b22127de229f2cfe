/* Finds the word that a user probably meant. */
#pragma once

struct suggestion {
	const char *typed;
	const char *best; /* NULL until something close enough is offered */
	unsigned int distance;
};

/* Start from `{ .typed = word }` and offer each candidate. */
void suggestion_offer(struct suggestion *suggestion, const char *candidate);
