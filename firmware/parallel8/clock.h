// Time, from two free-running timers and without interrupts.
#pragma once

#include <avr/io.h>
#include <stdint.h>

#include "constants.h"

#define CYCLES_PER_US (F_CPU / 1000000)
#define MS_TO_TICKS(ms) ((uint32_t)(ms) * (F_CPU / 1000) / TICK_CYCLES)
#define FINE_TICK_US (64 / CYCLES_PER_US)

void clock_start(void);

// Ticks of TICK_CYCLES since reset. Misses a turn unless called every 65,536 ticks (4 s).
uint32_t clock_ticks(void);

// The low half of the same, for short waits.
static inline uint16_t clock_short_ticks(void)
{
    return TCNT1;
}

static inline uint16_t clock_ticks_since(uint16_t short_ticks)
{
    return clock_short_ticks() - short_ticks;
}

static inline uint8_t clock_fine_ticks(void)
{
    return TCNT0;
}

// Runs the RC oscillator this many steps from its factory calibration. A crystal ignores it.
void clock_trim(int8_t steps);
