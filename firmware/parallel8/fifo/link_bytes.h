// Single bytes from an FT232H in asynchronous FIFO mode.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "pins.h"

static inline __attribute__((always_inline)) void fifo_set_control(uint8_t levels)
{
    FIFO_CONTROL_PORT = levels;
    __builtin_avr_delay_cycles(FIFO_SETTLE_CYCLES);
}

static inline __attribute__((always_inline)) bool link_has_byte(void)
{
    return !(FIFO_CONTROL_PIN & 1 << FIFO_RXF);
}

// Only after link_has_byte().
static inline __attribute__((always_inline)) uint8_t link_take(void)
{
    fifo_set_control(FIFO_READING);
    uint8_t byte = FIFO_DATA_PIN;
    fifo_set_control(FIFO_IDLE);
    return byte;
}
