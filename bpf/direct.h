/* A few bytes of the frame without a helper, whose calls take ten times as long. */
#pragma once

#include "bpf/wire.h"

enum {
	DIRECT_REACH = 4096 /* the verifier needs a bound */
};

/* NULL unless the size is a constant and the bytes are in the frame's first piece. */
#define bytes_at_hand(ctx, offset, size)                                   \
	bytes_between((void *)(long)*(const volatile __u32 *)&(ctx)->data, \
		      (void *)(long)*(const volatile __u32 *)&(ctx)->data_end, offset, size)

INLINE void *bytes_between(void *data, const void *end, __u64 offset, __u64 size)
{
	if (!__builtin_constant_p(size))
		return NULL;
	opaque(offset);
	return offset <= DIRECT_REACH && data + offset + size <= end ? data + offset : NULL;
}

/* The frame may be read and written at any alignment, which the compiler must not notice. */
INLINE void *as_aligned(void *bytes)
{
	opaque(bytes);
	return __builtin_assume_aligned(bytes, 8);
}
