// Single bytes from the UART's ring.
#pragma once

#include <stdbool.h>

#include "ring.h"

#define LINK_IS_UART

static inline __attribute__((always_inline)) bool link_has_byte(void)
{
    return ring_head() != ring_tail();
}

// Only after link_has_byte().
static inline __attribute__((always_inline)) uint8_t link_take(void)
{
    const uint8_t *tail = ring_tail();
    uint8_t byte = *tail;
    ring_set_tail(ring_after(tail));
    return byte;
}
