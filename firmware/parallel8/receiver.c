#include "receiver.h"

#include <stddef.h>
#include <string.h>

#include "crc.h"
#include "link.h"

#define QUIET_BEFORE_TICKS MS_TO_TICKS(HELLO_QUIET_BEFORE_MS)
#define LONG_BURST 0xFF

// The newest bytes, for as long as they could be the start of a header.
static union {
    uint8_t bytes[HEADER_BYTES];
    struct header header;
} window;
static uint8_t held;

static uint8_t skipped;
static uint8_t burst_bytes; // since the link was last silent, up to LONG_BURST
static uint16_t last_byte_ticks;
static bool found; // at the last call, so a payload may have been read since

uint8_t skipped_bytes(void)
{
    return skipped;
}

static bool window_starts_like(uint32_t key)
{
    for (uint8_t i = 0; i < held && i < KEY_BYTES; i++, key >>= 8)
        if (window.bytes[i] != (uint8_t)key)
            return false;
    return true;
}

static bool could_be_header(uint32_t key)
{
    bool follows_silence = held == burst_bytes;
    return (key != NO_KEY && window_starts_like(key)) ||
           (follows_silence && window_starts_like(HELLO_KEY));
}

// Moves on to the next place where a header could start, which may be inside a damaged one.
static void slide_window(uint32_t key)
{
    do {
        if (--held)
            memmove(window.bytes, window.bytes + 1, held);
        if (skipped < STRAY_BYTES)
            skipped++;
    } while (held && !could_be_header(key));
}

static bool header_is_good(void)
{
    const struct header *header = &window.header;
    if (crc_of(&header->command, offsetof(struct header, crc) - KEY_BYTES) != header->crc)
        return false;
    if (header->key != HELLO_KEY)
        return true;
    return header->command == COMMAND_HELLO &&
           !link_wait_for_byte(MS_TO_TICKS(HELLO_QUIET_AFTER_MS) - 1);
}

// True when the byte completes a good header.
static bool take_byte(uint32_t key)
{
    window.bytes[held++] = link_take();
    if (burst_bytes < LONG_BURST)
        burst_bytes++;
    if (held > KEY_BYTES && held < HEADER_BYTES)
        return false;
    if (held == HEADER_BYTES && header_is_good())
        return true;
    if (held == HEADER_BYTES || !could_be_header(key))
        slide_window(key);
    return false;
}

// In the rest of a broken frame, nothing needs counting and no HELLO can start.
static bool is_deep_in_junk(void)
{
    return held < 2 && skipped == STRAY_BYTES && burst_bytes > HEADER_BYTES;
}

static void skip_junk(uint32_t key)
{
    // NO_KEY would match every black pixel, and nothing that starts with it counts.
    uint8_t matched = link_skip(key == NO_KEY ? (uint16_t)HELLO_KEY : (uint16_t)key, held);
    window.header.key = key;
    held = key == NO_KEY ? 0 : matched;
}

const struct header *receive_header(uint32_t key)
{
    if (found)
        last_byte_ticks = clock_short_ticks();
    found = false;
    if (!link_has_byte()) {
        // Only an empty link proves silence: bytes may have queued while the board was busy.
        if (clock_ticks_since(last_byte_ticks) >= QUIET_BEFORE_TICKS)
            burst_bytes = 0;
        return NULL;
    }

    for (uint8_t turns = 2 * HEADER_BYTES; turns && !found && link_has_byte(); turns--) {
        if (is_deep_in_junk()) {
            skip_junk(key);
            break;
        }
        found = take_byte(key);
    }
    last_byte_ticks = clock_short_ticks();
    if (!found)
        return NULL;
    held = skipped = 0;
    burst_bytes = LONG_BURST;
    return &window.header;
}
