// What black.S asks of a link. A FIFO waits for the board, so it needs no polling.

#define POLL_CYCLES 0

.macro start_polling
.endm

.macro poll_link on_overflow
.endm

.macro stop_polling
.endm
