// Times a burst from the host, so that it learns what its USB bridge really delivers.

#include "link.h"

// Times are in fine ticks. The early bytes, which came while the header was being handled, have
// no times.
struct burst {
    uint16_t missing_bytes;
    uint16_t bytes_after_early;
    uint16_t crc;
    uint16_t first_wait; // for the first timed byte, so not a whole interval
    uint16_t longest_gap;
    uint32_t elapsed;
};
void time_burst(struct burst *result, uint16_t length); // burst.S

// The early bytes count at the pace of the timed ones, plus any stall that came right after them.
// The longest gap is left out of that pace, since it may be a stall too.
static void add_early_bytes(struct burst *burst, uint16_t early_bytes, uint16_t intervals)
{
    uint32_t steady = burst->elapsed - burst->longest_gap;
    intervals--;
    uint16_t usual_gap = steady / intervals;
    uint32_t remainder = steady % intervals;
    burst->elapsed += (uint32_t)usual_gap * early_bytes + remainder * early_bytes / intervals;
    if (burst->first_wait > burst->longest_gap) {
        burst->longest_gap = burst->first_wait;
        burst->elapsed += burst->first_wait - usual_gap;
    }
}

struct measurement link_measure(uint16_t length, uint16_t expected_crc)
{
    struct burst burst;
    LINK_FLAGS = 0;
    time_burst(&burst, length);

    uint16_t early_bytes = length - burst.bytes_after_early;
    uint16_t timed_bytes = burst.bytes_after_early - burst.missing_bytes;
    if (early_bytes && timed_bytes > 2)
        add_early_bytes(&burst, early_bytes, timed_bytes - 1);

    struct measurement result;
    result.elapsed_us = burst.elapsed * FINE_TICK_US;
    result.longest_gap_us = (uint32_t)burst.longest_gap * FINE_TICK_US;
    if (bit_is_set(LINK_FLAGS, BYTES_LOST))
        result.outcome = OUTCOME_OVERRUN;
    else if (burst.missing_bytes)
        result.outcome = OUTCOME_GAP;
    else
        result.outcome = burst.crc == expected_crc ? OUTCOME_DONE : OUTCOME_CORRUPT;
    return result;
}
