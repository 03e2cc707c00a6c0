// The first instructions after reset: floating lanes pick up noise, which strips show as colours.

#include "lanes.inc"

    .section .init1, "ax", @progbits
    clr r1
    write_lanes r1, r1
    ldi r16, LANES_MASK
    out IO(LANES_DDR), r16
#if LANE_PORTS == 2
    ldi r16, UPPER_LANES_MASK
    out IO(UPPER_LANES_DDR), r16
#endif
