/* Why a PDU, or a part of an LSP, is refused. The names are keys of the counters. */
#pragma once

#define REJECTIONS(X)                                                                              \
	X(MALFORMED_PDU, "malformed_pdu", "malformed PDU")                                         \
	X(UNSUPPORTED_PDU, "unsupported_pdu", "unsupported version, type or ID length")            \
	X(OTHER_INSTANCE, "other_instance", "PDU of another instance of IS-IS")                    \
	X(MAX_AREAS, "max_areas", "maximum of area addresses is not 3")                            \
	X(INACTIVE, "inactive_interface", "IS-IS does not run on the interface")                   \
	X(CIRCUIT_TYPE, "circuit_type", "wrong circuit type")                                      \
	X(LEVEL, "level", "no level in common")                                                    \
	X(AREA, "area", "no area in common")                                                       \
	X(DUPLICATE_ID, "duplicate_id", "our own system ID")                                       \
	X(THREE_WAY, "three_way", "hello for another router or circuit")                           \
	X(ADJACENCY_LIMIT, "adjacency_limit", "too many neighbors")                                \
	X(NO_ADJACENCY, "no_adjacency", "sender is not adjacent")                                  \
	X(CHECKSUM, "checksum", "wrong checksum")                                                  \
	X(AUTH_MISSING, "auth_missing", "not authenticated")                                       \
	X(AUTH_NO_KEY, "auth_no_key", "authenticated with a type or key ID that we lack")          \
	X(AUTH_FAILED, "auth_failed", "authenticated with another secret")                         \
	X(PURGE_CONTENT, "purge_content", "purge with TLVs that a purge may not have")             \
	X(DATABASE_FULL, "database_full", "the database is full")                                  \
	X(MALFORMED_TLV, "malformed_tlv", "malformed TLV")                                         \
	X(MALFORMED_SUB_TLV, "malformed_sub_tlv", "malformed sub-TLV")                             \
	X(UNROUTABLE_PREFIX, "unroutable_prefix", "link-local or multicast prefix")                \
	X(LOCATOR_SIZE, "locator_size", "locator size is not 1 to 128")                            \
	X(ALGORITHM_CONFLICT, "algorithm_conflict", "locator with conflicting algorithms")         \
	X(SID_OUTSIDE, "sid_outside_locator", "SID outside its locator")                           \
	X(SID_UNKNOWN, "sid_unknown_behavior", "SID with an unknown behavior")                     \
	X(SID_BEHAVIOR, "sid_wrong_behavior", "SID with a behavior that its sub-TLV may not have") \
	X(STRUCTURE_REPEATED, "sid_structure_repeated", "SID with more than one structure")        \
	X(STRUCTURE_OVERSIZED, "sid_structure_oversized", "SID with a structure of over 128 bits")

enum rejection {
	ACCEPTED,
#define AS_CONSTANT(constant, name, text) REJECT_##constant,
	REJECTIONS(AS_CONSTANT)
#undef AS_CONSTANT
	REJECTION_COUNT
};

const char *isis_rejection_name(enum rejection rejection);
const char *isis_rejection_text(enum rejection rejection);
