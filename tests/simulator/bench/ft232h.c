// An FT232H in asynchronous FIFO mode, at the slow end of its datasheet and behind a level
// buffer. Anything that breaks its timing is noted as a fault.

#include "bench.h"

enum { RD = 1 << 0, WR = 1 << 1, RXF = 1 << 2 };

#define ANSWER_S (14e-9 + 25e-9) // from a strobe's edge to the AVR's pin: the chip, the buffer
#define FLAG_RESTS_S 49e-9       // RXF# and TXE# stay high this long after every byte
#define SHORTEST_STROBE_S 30e-9
#define DATA_SETUP_S 5e-9

// The AVR's synchroniser gives an instruction the level of half a cycle before it began.
static double sample_s(const struct bench *bench)
{
    return now_s(bench) - bench->cycle_s / 2;
}

// A byte that RXF# has announced is in the chip: no later stall or dying host takes it back.
static bool has_byte(struct bench *bench, double time_s)
{
    struct ft232h *chip = &bench->ft232h;
    if (!chip->offers_byte && time_s >= chip->read_ended_s + ANSWER_S + FLAG_RESTS_S &&
        time_s >= host_next_s(&bench->host)) {
        chip->offers_byte = true;
        chip->offered = host_send(&bench->host, time_s);
    }
    return chip->offers_byte;
}

static bool has_room(const struct bench *bench, double time_s)
{
    return !bench->host.is_deaf && time_s >= bench->ft232h.write_began_s + ANSWER_S + FLAG_RESTS_S;
}

static uint8_t read_flags(avr_t *avr, avr_io_addr_t address, void *context)
{
    struct bench *bench = context;
    const struct wiring *wiring = &bench->wiring;
    struct ft232h *chip = &bench->ft232h;
    double time_s = sample_s(bench);
    if (time_s < fmax(chip->read_ended_s, chip->write_began_s) + ANSWER_S)
        note_fault(bench, "RXF# or TXE# was read before it had answered the last strobe");

    uint8_t levels = avr->data[PORT(address)];
    if (address == wiring->fifo_control)
        levels = (levels & ~RXF) | (has_byte(bench, time_s) ? 0 : RXF);
    if (address == wiring->fifo_txe) {
        uint8_t txe = 1 << wiring->fifo_txe_bit;
        chip->offers_room = has_room(bench, time_s);
        levels = (levels & ~txe) | (chip->offers_room ? 0 : txe);
    }
    return levels;
}

static uint8_t read_data(avr_t *avr, avr_io_addr_t address, void *context)
{
    struct bench *bench = context;
    const struct ft232h *chip = &bench->ft232h;
    if (!chip->is_reading || sample_s(bench) < chip->read_began_s + ANSWER_S)
        note_fault(bench, "the FIFO's data was read before it was valid");
    else if (chip->offers_byte)
        return chip->offered;
    return avr->data[PORT(address)];
}

static void strobe_read(struct bench *bench, bool is_low)
{
    struct ft232h *chip = &bench->ft232h;
    double time_s = edge_s(bench);
    chip->is_reading = is_low;
    if (is_low) {
        chip->read_began_s = time_s;
        if (!has_byte(bench, time_s))
            note_fault(bench, "RD# went low while RXF# was high");
        if (bench->avr->data[DDR(bench->wiring.fifo_data)])
            note_fault(bench, "the AVR and the FT232H both drove the data bus");
        return;
    }
    if (time_s - chip->read_began_s < SHORTEST_STROBE_S)
        note_fault(bench, "RD# was low too briefly");
    chip->read_ended_s = time_s;
    chip->offers_byte = false;
    note_activity(bench, time_s);
}

static void strobe_write(struct bench *bench, bool is_low)
{
    struct ft232h *chip = &bench->ft232h;
    const uint8_t *registers = bench->avr->data;
    double time_s = edge_s(bench);
    chip->is_writing = is_low;
    if (!is_low) {
        if (time_s - chip->write_began_s < SHORTEST_STROBE_S)
            note_fault(bench, "WR# was low too briefly");
        return;
    }
    if (!chip->offers_room && !has_room(bench, time_s))
        note_fault(bench, "WR# went low while TXE# was high");
    if (registers[DDR(bench->wiring.fifo_data)] != 0xFF ||
        time_s - chip->data_changed_s < DATA_SETUP_S)
        note_fault(bench, "WR# went low before the data was on the bus");
    chip->write_began_s = time_s;
    chip->offers_room = false;
    host_receive(bench, registers[PORT(bench->wiring.fifo_data)], time_s);
    note_activity(bench, time_s);
}

static void write_control(avr_t *avr, avr_io_addr_t address, uint8_t value, void *context)
{
    struct bench *bench = context;
    uint16_t port = bench->wiring.fifo_control;
    avr->data[address] = value;
    uint8_t low = avr->data[DDR(port)] & ~avr->data[PORT(port)]; // inputs are pulled up
    if (!!(low & RD) != bench->ft232h.is_reading)
        strobe_read(bench, low & RD);
    if (!!(low & WR) != bench->ft232h.is_writing)
        strobe_write(bench, low & WR);
}

static void write_data(avr_t *avr, avr_io_addr_t address, uint8_t value, void *context)
{
    struct bench *bench = context;
    avr->data[address] = value;
    bench->ft232h.data_changed_s = edge_s(bench);
}

void ft232h_attach(struct bench *bench)
{
    const struct wiring *wiring = &bench->wiring;
    hook_read(bench, wiring->fifo_control, read_flags);
    hook_read(bench, wiring->fifo_txe, read_flags);
    hook_read(bench, wiring->fifo_data, read_data);
    hook_write(bench, DDR(wiring->fifo_control), write_control);
    hook_write(bench, PORT(wiring->fifo_control), write_control);
    hook_write(bench, DDR(wiring->fifo_data), write_data);
    hook_write(bench, PORT(wiring->fifo_data), write_data);
}
