// Finds headers in the bytes from the host. It keeps no other state of the stream, which is why
// the board is back in step at the first whole header after any fault.
#pragma once

#include <stdint.h>

#include "messages.h"

// Reads some of the waiting bytes. Returns a checked header that starts with `key`, or a HELLO
// with silence on both sides, or NULL. The header lasts until the next call.
const struct header *receive_header(uint32_t key);

// Bytes passed over since the last header's message; stops counting at STRAY_BYTES.
uint8_t skipped_bytes(void);
