// void time_burst(struct burst *result, uint16_t length), for measure.c.
//
// Polls, because the interrupt would leave too few of a byte's 80 cycles for the sums.

#include "lanes.inc"
#include "link.inc"

// Rounded up, since only the high byte is compared.
#define TIMEOUT_FINE_TICKS (MESSAGE_TIMEOUT_MS * (F_CPU / 1000) / 64 + 255)

#define left r22 // and r23
#define gap r16  // and r17
#define then r18
#define now r20
#define crc_low r6
#define crc_high r7
#define first_wait r8   // and r9
#define longest_gap r10 // and r11
#define elapsed r12     // to r15

.macro check_byte                       // 13
    mov ZL, crc_high
    eor ZL, byte
    ldi ZH, hi8(crc_table)
    lpm crc_high, Z
    eor crc_high, crc_low
    inc ZH
    lpm crc_low, Z
    subi left, 1
    sbci r23, 0
.endm

.macro if_none_left target              // 3
    cp left, r1
    cpc r23, r1
    breq \target
.endm

    .text
    .global time_burst
time_burst:
    .irp register, r10, r11, r12, r13, r14, r15, r16, r17, YL, YH, r24, r25
        push \register
    .endr
    ldi ZL, lo8(CRC_START)
    ldi ZH, hi8(CRC_START)
    start_polling
    movw crc_low, ZL
    .irp register, r8, r9, r10, r11, r12, r13, r14, r15, r16, r17
        clr \register
    .endr
    rjmp .Lcatch_up
.Loverflow:
    sbi IO(LINK_FLAGS), BYTES_LOST

// First what arrived while the header was being handled: 41 cycles a byte.
.Lcatch_up:
    poll_link .Loverflow                // POLL_CYCLES
    if_none_left .Lcaught_up            // 3
    cp XL, YL                           // 1
    cpc XH, YH                          // 1
    breq .Lcaught_up                    // 1
    ld byte, Y+                         // 2
    wrap_pointer YH                     // 3
    check_byte                          // 13
    rjmp .Lcatch_up                     // 2
.Lcaught_up:
    push left
    push r23
    set                                 //      T: the next byte is the first to be timed
    in then, IO(TCNT0)

// Then each byte as it arrives: 13 cycles a look, and 44 at most with a byte.
.Lnext:
    if_none_left .Lover                 // 3
.Llook:
    lds status, UCSR0A                  // 2
    in now, IO(TCNT0)                   // 1
    neg then                            // 1
    add then, now                       // 1
    add gap, then                       // 1
    adc r17, r1                         // 1
    mov then, now                       // 1
    cpi r17, hi8(TIMEOUT_FINE_TICKS)    // 1
    brsh .Lover                         // 1
    sbrs status, RXC0                   // 2, or 3 with the jump
    rjmp .Llook
    lds byte, UDR0                      // 2
    or all_status, status               // 1
    check_byte                          // 13
    brts .Lfirst                        // 1
    add elapsed, gap                    // 4
    adc r13, r17
    adc r14, r1
    adc r15, r1
    cp longest_gap, gap                 // 4
    cpc r11, r17
    brsh .Lcounted
    movw longest_gap, gap
.Lcounted:
    clr gap                             // 2
    clr r17
    rjmp .Lnext                         // 2
.Lfirst:
    movw first_wait, gap
    clt
    rjmp .Lcounted

.Lover:
    // The interrupt is about to take r6 to r9 back.
    movw gap, crc_low
    movw r18, first_wait
    stop_polling
    .irp register, r25, r24, ZH, ZL
        pop \register
    .endr
    // The fields of struct burst, in order.
    .irp register, left, r23, r24, r25, gap, r17, r18, r19, r10, r11, r12, r13, r14, r15
        st Z+, \register
    .endr
    .irp register, YH, YL, r17, r16, r15, r14, r13, r12, r11, r10
        pop \register
    .endr
    ret
