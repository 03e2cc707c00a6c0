// The link to the host. uart/ and fifo/ each implement it, and an image holds one of them.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "clock.h"
#include "link_bytes.h" // link_has_byte() and link_take(), inline for speed
#include "messages.h"

void link_start(void);

// Returns false if the host is not taking bytes; it never waits for the host.
bool link_send(uint8_t byte);

// Discards waiting bytes, faster than the link delivers them, up to a key's first two.
// `matched` says how many of those two were the last bytes read, before (0 or 1) and after.
// Returns within 2 ms, so that a flood cannot stop the clock.
uint8_t link_skip(uint16_t key_start, uint8_t matched);

// Whether this link can follow the pace that a frame asks for.
bool link_accepts(const struct frame *frame);

// Sends a frame's payload from the link to the lanes, and returns its outcome.
uint8_t link_show(const struct frame *frame, uint8_t tolerated_low_us);

#ifdef LINK_IS_UART
// Lets the bytes already sent leave at the old rate.
void link_set_baud(uint8_t divisor);

struct measurement link_measure(uint16_t length, uint16_t expected_crc);
#endif

static inline bool link_wait_for_byte(uint16_t limit_ticks)
{
    uint16_t start = clock_short_ticks();
    while (!link_has_byte())
        if (clock_ticks_since(start) > limit_ticks)
            return false;
    return true;
}
