// What the board keeps in its EEPROM, from address 0.
#pragma once

#include <stdint.h>

#include "constants.h"

struct stored {
    uint8_t layout_version;
    int8_t trim_steps;
    uint8_t name_length;
    uint8_t name[NAME_BYTES];
    uint16_t crc;
};

extern struct stored stored;

// A blank or damaged EEPROM gives no name and no trim.
void storage_load(void);

// Takes 3.4 ms for each byte that changed.
void storage_save(void);
