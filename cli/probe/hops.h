/* The answers to a traceroute's probes, and the lines that they make. */
#pragma once

#include "cli/probe/session.h"
#include "oam/probe/predict.h"

struct hop_answer {
	bool answered;
	bool reached; /* from the destination */
	bool final;   /* that, or an error that ends the trace */
	struct in6_addr from;
	uint64_t rtt_ns;
	uint8_t hop_limit; /* of the quoted probe */
	char mark[16];	   /* as traceroute(8) has it: "!N" */
	json_t *details;   /* {destination, srh, interface, error} */
};

void hop_answer_take(struct hop_answer *answer, const struct reply *reply);
void hop_answers_free(struct hop_answer *answers, size_t count);
/* The first that came, or NULL. */
const struct hop_answer *hop_first_answer(const struct hop_answer *answers, size_t count);

/* {hop, address, name, probes, destination, srh, interface, error} */
json_t *hop_json(const struct session *session, size_t number, const struct hop_answer *answers,
		 size_t count);
void hop_print(const json_t *hop);

/* One path, hop by hop, checked against IS-IS if that is asked for. */
struct trace {
	json_t *hops;
	json_t *divergence; /* {hop, address, expected} */
	size_t compared;
	unsigned int silent; /* hops in a row */
	bool reached;
	bool ended;
	struct prediction *prediction;
};

void trace_begin(struct trace *trace, const struct session *session, bool compare);
/* Returns the hop, which the trace keeps. */
const json_t *trace_add(struct trace *trace, const struct session *session,
			const struct hop_answer *answers, size_t count);
bool trace_succeeded(const struct trace *trace);
/* Adds reached, hops and, after a comparison, hops_compared and divergence. */
json_t *trace_json(const struct trace *trace, json_t *object);
void trace_print_verdict(const struct trace *trace);
void trace_end(struct trace *trace);
/* Prints the verdict, or all as JSON, and ends the trace. Returns a cli_status. */
int trace_finish(struct trace *trace, const struct session *session);
