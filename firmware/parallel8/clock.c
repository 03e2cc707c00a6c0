#include "clock.h"

#include "pins.h"

_Static_assert(TICK_CYCLES == 1024, "Timer 1's prescaler sets the tick");

#ifdef HAS_RC_OSCILLATOR
static uint8_t factory_calibration;
#endif

void clock_start(void)
{
    // A bootloader may have used the timers.
    TCCR0A = 0;
    TCCR0B = 1 << CS01 | 1 << CS00;
    TCCR1A = 0;
    TCCR1B = 1 << CS12 | 1 << CS10;
    TCNT1 = 0;
#ifdef HAS_RC_OSCILLATOR
    factory_calibration = OSCCAL;
#endif
}

uint32_t clock_ticks(void)
{
    static uint32_t ticks;
    ticks += clock_ticks_since((uint16_t)ticks);
    return ticks;
}

void clock_trim(int8_t steps)
{
#ifdef HAS_RC_OSCILLATOR
    // Bit 7 picks one of two overlapping ranges, so crossing it would be a leap.
    int16_t within_range = (factory_calibration & 0x7F) + steps;
    within_range = within_range < 0 ? 0 : within_range > 0x7F ? 0x7F : within_range;
    uint8_t target = (factory_calibration & 0x80) | within_range;
    // The core may stumble if its clock changes by more than 2% at once.
    while (OSCCAL != target)
        OSCCAL += OSCCAL < target ? 1 : -1;
#else
    (void)steps;
#endif
}
