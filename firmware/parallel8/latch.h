// The pause that makes the strips show a frame. Headers and replies are handled while it runs.
#pragma once

// Call right after a frame's last bit, whether the frame was whole or not.
void latch_begin(void);

// Call right before a frame's first bit.
void latch_wait(void);
