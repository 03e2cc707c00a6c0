// The ring that holds what the UART has received, for C and for assembly.
//
// It fills whole pages at the start of RAM, so a pointer wraps by its high byte alone. An
// interrupt fills it between frames, and the timed loops poll instead. When the head catches up
// with the tail, the ring's whole content is lost: it reads as empty, and BYTES_LOST is set.
#pragma once

#include <avr/io.h>

#include "constants.h"

#define RING_START RAMSTART
#define RING_END (RAMSTART + RING_BYTES)

#if RING_START % 256 || RING_END % 256
#error "the ring must fill whole pages"
#endif
#if RAMEND + 1 - RING_END < 256
#error "the variables and the stack need a page"
#endif

#define LINK_FLAGS GPIOR0
#define BYTES_LOST 0

// A timed loop stretches a bit by slots, each one poll and its loop.
#define POLL_CYCLES 15
#define SLOT_CYCLES (POLL_CYCLES + 3)

// The Makefile keeps the compiler off r2 to r9. A register pair is read in one instruction, so
// the pointers need no locking, and the interrupt has nothing to push.
#ifdef __ASSEMBLER__
#define ring_head r2
#define ring_tail r4
#define ring_tail_high r5
#else
#include <stdint.h>

static inline __attribute__((always_inline)) const uint8_t *ring_head(void)
{
    const uint8_t *head;
    __asm__ volatile("movw %0, r2" : "=r"(head) : : "memory");
    return head;
}

static inline __attribute__((always_inline)) const uint8_t *ring_tail(void)
{
    const uint8_t *tail;
    __asm__ volatile("movw %0, r4" : "=r"(tail));
    return tail;
}

static inline __attribute__((always_inline)) void ring_set_tail(const uint8_t *tail)
{
    __asm__ volatile("movw r4, %0" : : "r"(tail) : "memory");
}

static inline void ring_reset(void)
{
    __asm__ volatile("movw r2, %0\n\tmovw r4, %0" : : "r"(RING_START));
}

static inline __attribute__((always_inline)) const uint8_t *ring_after(const uint8_t *place)
{
    return ++place == (const uint8_t *)RING_END ? (const uint8_t *)RING_START : place;
}

static inline uint16_t ring_waiting_bytes(void)
{
    int16_t bytes = ring_head() - ring_tail();
    return bytes < 0 ? bytes + RING_BYTES : bytes;
}
#endif
