#include "storage.h"

#include <avr/eeprom.h>
#include <stddef.h>
#include <string.h>

#include "crc.h"

#define LAYOUT_VERSION 1
#define ADDRESS ((void *)0)

struct stored stored;

static uint16_t stored_crc(void)
{
    return crc_of(&stored, offsetof(struct stored, crc));
}

void storage_load(void)
{
    eeprom_read_block(&stored, ADDRESS, sizeof stored);
    if (stored.layout_version != LAYOUT_VERSION || stored.crc != stored_crc() ||
        stored.name_length > NAME_BYTES)
        memset(&stored, 0, sizeof stored);
}

void storage_save(void)
{
    stored.layout_version = LAYOUT_VERSION;
    stored.crc = stored_crc();
    eeprom_update_block(&stored, ADDRESS, sizeof stored);
    eeprom_busy_wait();
}
