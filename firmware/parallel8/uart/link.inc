// Receiving inside a timed loop, where an interrupt would stretch a pulse.
// While polling, X is the ring's head and Y its tail.

#include "ring.h"

#define byte r19
#define status r25
#define all_status r21

.macro wrap_pointer high                // 3
    cpi \high, hi8(RING_END)
    brne .+2
    ldi \high, hi8(RING_START)
.endm

.macro start_polling
    clr all_status
    cli
    movw XL, ring_head
    movw YL, ring_tail
.endm

// Takes POLL_CYCLES whether a byte is waiting or not.
.macro poll_link on_overflow
    lds status, UCSR0A                  // 2
    sbrs status, RXC0                   // 2, or 3 with the jump
    rjmp .Lnothing\@
    lds byte, UDR0                      // 2
    st X+, byte                         // 2
    or all_status, status               // 1
    wrap_pointer XH                     // 3
    cp XL, YL                           // 1
    cpc XH, YH                          // 1
    breq \on_overflow                   // 1
.Lpolled\@:

    .subsection 1
.Lnothing\@:
    delay (POLL_CYCLES - 7)
    rjmp .Lpolled\@                     // 2
    .subsection 0
.endm

.macro stop_polling
    movw ring_head, XL
    movw ring_tail, YL
    sbrc all_status, DOR0
    sbi IO(LINK_FLAGS), BYTES_LOST
    sei
.endm
