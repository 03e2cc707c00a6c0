// The EEPROM with its real write time, so that a reset can strike in the middle of a name.

#include "bench.h"

enum { EECR = 0x3F, EEDR, EEARL, EEARH };
enum { EERE = 1 << 0, EEPE = 1 << 1, EEMPE = 1 << 2 };

#define WRITE_S 3.4e-3

static uint8_t read_control(avr_t *avr, avr_io_addr_t address, void *context)
{
    const struct bench *bench = context;
    return (avr->data[address] & EEMPE) | (now_s(bench) < bench->eeprom_busy_until_s ? EEPE : 0);
}

static void write_control(avr_t *avr, avr_io_addr_t address, uint8_t value, void *context)
{
    struct bench *bench = context;
    uint8_t *cell = &bench->eeprom[(avr->data[EEARH] << 8 | avr->data[EEARL]) & avr->e2end];
    bool was_enabled = avr->data[address] & EEMPE;
    avr->data[address] = value & EEPE ? 0 : value & EEMPE;
    if (now_s(bench) < bench->eeprom_busy_until_s)
        return note_fault(bench, "the EEPROM was used during a write");
    if (value & EERE)
        avr->data[EEDR] = *cell;
    if (value & EEPE && was_enabled) {
        *cell = avr->data[EEDR];
        bench->eeprom_busy_until_s = now_s(bench) + WRITE_S;
    }
}

void eeprom_attach(struct bench *bench)
{
    hook_read(bench, EECR, read_control);
    hook_write(bench, EECR, write_control);
}

uint8_t *bench_eeprom(struct bench *bench)
{
    return bench->eeprom;
}
