// void send_black(uint32_t bits, uint8_t timing)

#include "lanes.inc"
#include "link.inc"

.macro black_loop code, zero_high, one_high, period
    unless_timing \code, .Lnot_black_\code
.Lblack_\code:
    write_lanes all_high, upper_high
    delay (\zero_high - LANE_PORTS)
    write_lanes all_low, all_low
    poll_link .Lpolled_\code            // POLL_CYCLES
.Lpolled_\code:
    .set spare, \period - \zero_high - LANE_PORTS - POLL_CYCLES - 5
    .if spare > 0
        delay spare
    .endif
    count_bit                           // 3
    brne .Lblack_\code                  // 2
.Lnot_black_\code:
.endm

    .text
    .global send_black
send_black:
    enter_timed_loop
    start_polling
    for_each_timing black_loop
    stop_polling
    leave_timed_loop
