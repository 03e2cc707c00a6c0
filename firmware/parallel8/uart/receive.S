// The receive interrupt: about 33 of the 80 cycles that a byte lasts at 2 Mbaud.

#include "lanes.inc"
#include "link.inc"

#define saved_z r6 // and r7
#define saved_flags r8
#define received r9

    .text
    .global UART_RECEIVE_VECTOR
UART_RECEIVE_VECTOR:
    in saved_flags, IO(SREG)
    movw saved_z, ZL
    lds received, UCSR0A
    sbrc received, DOR0
    sbi IO(LINK_FLAGS), BYTES_LOST
    lds received, UDR0
    movw ZL, ring_head
    st Z+, received
    wrap_pointer ZH
    movw ring_head, ZL
    cp ZL, ring_tail
    cpc ZH, ring_tail_high
    brne .+2
    sbi IO(LINK_FLAGS), BYTES_LOST
    movw ZL, saved_z
    out IO(SREG), saved_flags
    reti
