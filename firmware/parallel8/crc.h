// CRC-16 with the XMODEM polynomial, by table: a UART at full speed leaves no time for shifting.
#pragma once

#include <stdint.h>

#include "constants.h"

static inline __attribute__((always_inline)) uint16_t crc_add(uint16_t crc, uint8_t byte)
{
    // 11 cycles. The compiler does not know that the table starts a page, and takes twice that.
    __asm__("mov r30, %B0\n\t"
            "eor r30, %1\n\t"
            "ldi r31, hi8(crc_table)\n\t"
            "lpm %B0, Z\n\t"
            "eor %B0, %A0\n\t"
            "inc r31\n\t"
            "lpm %A0, Z"
            : "+r"(crc)
            : "r"(byte)
            : "r30", "r31");
    return crc;
}

static inline uint16_t crc_of(const void *data, uint8_t length)
{
    const uint8_t *next = data;
    uint16_t crc = CRC_START;
    while (length--)
        crc = crc_add(crc, *next++);
    return crc;
}
